// Draws each figure from the JSON beside it.
"use strict";

const SHARED_LAYOUT = {
  height: 340,
  margin: { t: 8, r: 16, b: 48, l: 16 },
  font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2733" },
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
  hoverlabel: { namelength: -1 },
  separators: ".,",
};
const CONFIG = { responsive: true, displayModeBar: false };

for (const chart of document.querySelectorAll(".chart")) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  Plotly.newPlot(chart, data, { ...SHARED_LAYOUT, ...layout }, CONFIG);
}
