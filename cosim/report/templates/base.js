const axis = { gridcolor: "#e8ebef", linecolor: "#b8c1cc", zeroline: false, automargin: true };
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2733" },
    colorway: ["#1f5fa8", "#c8402f", "#2a8c6a", "#8659b5", "#b8860b", "#5a6675"],
    hoverlabel: { namelength: -1 },
    xaxis: axis,
    yaxis: axis,
  },
};
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// A hidden figure has no width, so it is drawn only once it is shown.
function drawShown() {
  for (const plot of document.querySelectorAll(".plot")) {
    if (!plot.offsetParent) continue;
    const source = plot.querySelector("script");
    if (!source) {
      Plotly.Plots.resize(plot);
      continue;
    }
    const figure = JSON.parse(source.textContent);
    source.remove();
    Plotly.newPlot(plot, figure.data, { ...figure.layout, template }, config);
  }
}

// A button with data-show="x" shows the elements with data-panel="x" and hides the other panels.
const buttons = document.querySelectorAll("button[data-show]");
for (const button of buttons) {
  button.addEventListener("click", () => {
    for (const other of buttons) other.setAttribute("aria-pressed", other === button);
    for (const panel of document.querySelectorAll("[data-panel]")) {
      panel.hidden = panel.dataset.panel !== button.dataset.show;
    }
    drawShown();
  });
}
drawShown();
