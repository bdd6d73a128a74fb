// Draws the charts, and redraws the Sankey diagram and the map for the period that the reader picks.
const data = JSON.parse(document.getElementById("data").textContent);
const TOLL_COLOURS = ["#fec44f", "#fe9929", "#ec5f14", "#c01d3a", "#6a0d5b"];

function draw(name, traces, layout, plot = Plotly.react) {
  const plain = {
    height: 320,
    margin: { l: 60, r: 20, t: 30, b: 45 },
    font: { family: "system-ui, sans-serif", size: 13, color: "#1f2933" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  const config = { responsive: true, displaylogo: false, showSendToCloud: false };
  return plot(name, traces, { ...plain, ...layout }, config);
}

function drawSankey(bands) {
  const nodes = new Map();
  const node = (column, name, colour) => {
    const key = `${column} ${name}`;
    if (!nodes.has(key)) nodes.set(key, { index: nodes.size, label: data.names[name], colour });
    return nodes.get(key).index;
  };
  const link = { source: [], target: [], value: [], color: [] };
  for (const [origin, route, destination, trips, missed] of bands) {
    const middle = node(1, route, missed ? "#d6404e" : "#1b9e77");
    link.source.push(node(0, origin, "#2166ac"), middle);
    link.target.push(middle, node(2, destination, "#2166ac"));
    link.value.push(trips, trips);
    link.color.push(...Array(2).fill(missed ? "rgba(214,64,78,.4)" : "rgba(27,158,119,.25)"));
  }
  const all = [...nodes.values()];
  const style = { label: all.map((n) => n.label), color: all.map((n) => n.colour), pad: 12, line: { width: 0 } };
  const trace = { type: "sankey", valueformat: ",d", node: style, link };
  const bare = { xaxis: { visible: false }, yaxis: { visible: false } };
  const layout = { ...bare, height: Math.max(380, 22 * bands.length) };
  return draw("sankey", bands.length ? [trace] : [], layout, Plotly.newPlot); // or old bands would fade out over new
}

function segments(links, style) {
  const along = (axis) => links.flatMap((link) => [data.map.ends[link][axis], data.map.ends[link][axis + 2], null]);
  return { type: "scatter", mode: "lines", x: along(0), y: along(1), hoverinfo: "skip", ...style };
}

function drawMap(tolled) {
  const { ends, names, top } = data.map;
  const traces = [segments(ends.map((_, link) => link), { name: "no toll", line: { color: "#c9d0d8", width: 1 } })];
  const step = top / TOLL_COLOURS.length;
  TOLL_COLOURS.forEach((color, level) => {
    const links = tolled.filter(([, toll]) => Math.max(Math.ceil(toll / step - 1e-9), 1) === level + 1);
    const name = `to ${(step * (level + 1)).toFixed(2)}`;
    const trace = segments(links.map(([link]) => link), { name, line: { color, width: 2 + level } });
    if (top) traces.push(links.length ? trace : { ...trace, x: [null], y: [null] });
  });
  const middle = (axis) => tolled.map(([link]) => 0.4 * ends[link][axis] + 0.6 * ends[link][axis + 2]);
  const text = tolled.map(([link, toll]) => `${names[link]}: ${toll.toFixed(2)}`);
  traces.push({ mode: "markers", x: middle(0), y: middle(1), text, hoverinfo: "text", opacity: 0, showlegend: false });
  const axes = { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" } };
  return draw("map", traces, { ...axes, height: ends.length > 50 ? 680 : 400, showlegend: true, uirevision: "keep" });
}

async function showPeriod() {
  const period = data.periods[document.getElementById("period").value];
  document.getElementById("period-name").textContent = period.name;
  document.getElementById("period-note").textContent = period.note;
  await drawSankey(period.bands);
  if (data.map) await drawMap(period.tolled);
}

(async () => {
  for (const [name, { traces, layout }] of Object.entries(data.charts)) await draw(name, traces, layout);
  if (data.periods) {
    document.getElementById("period").addEventListener("input", showPeriod);
    await showPeriod();
  }
  document.body.dataset.drawn = "yes";
})();
