// Draws a Plotly figure into one lasting element, and reports clicks. See live_chart.py.

function plotly() {
  window.otcorePlotly ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "plotly.min.js";
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      window.otcorePlotly = null;
      reject(new Error("The chart library could not be loaded. Is the dashboard still running?"));
    };
    document.head.append(script);
  });
  return window.otcorePlotly;
}

function template(box) {
  const style = getComputedStyle(box);
  const clear = "rgba(0,0,0,0)";
  const grid = "rgba(140,146,155,0.22)";
  const title = { standoff: 8, font: { size: 13 } };
  const axis = { gridcolor: grid, zerolinecolor: grid, ticks: "", automargin: true, title };
  return {
    layout: {
      font: { family: style.fontFamily, color: style.color, size: 12.5 },
      paper_bgcolor: clear,
      plot_bgcolor: clear,
      xaxis: { ...axis, showgrid: false },
      yaxis: { ...axis, ticklabelstandoff: 4 },
      hoverlabel: {
        bgcolor: style.getPropertyValue("--st-background-color").trim(),
        bordercolor: "#8C929B",
        font: { color: style.color },
      },
    },
  };
}

function inView(box) {
  const { top, bottom } = box.getBoundingClientRect();
  return top < window.innerHeight && bottom > 0;
}

// Moves the marker's dot itself, which is quicker by far than having Plotly draw the chart again.
function mark(box, place) {
  box.place = place;
  const trace = box.data?.find(({ uid }) => uid === "marker");
  const dot = box.querySelector(".tracemarker .point");
  if (!trace || !dot) return draw(box);
  const axes = [box._fullLayout.xaxis, box._fullLayout.yaxis];
  const within = axes.map(({ range: [low, high] }, side) => Math.min(Math.max(place[side], low), high));
  [trace.x, trace.y] = within.map((value) => [value]);
  dot.setAttribute("transform", `translate(${axes.map((axis, side) => axis.l2p(within[side]))})`);
}

// Takes the marker's place from the hidden element beside the chart, whenever the server has changed that.
function readMarker(box) {
  const beside = box.closest("[data-testid=stElementContainer]")?.nextElementSibling;
  const text = beside?.querySelector("[data-marker]")?.dataset.marker;
  if (!text || text === box.markerText) return;
  const { place, stops } = JSON.parse(text);
  Object.assign(box, { markerText: text, stops });
  mark(box, place);
}

function watchMarkers() {
  const boxes = document.getElementsByClassName("live-chart");
  const observer = new MutationObserver((changes) => {
    const thumb = document.activeElement;
    const dragged = changes.some(({ target, type }) => type === "attributes" && target === thumb);
    for (const box of boxes) {
      for (const [slider, places] of Object.entries((dragged && box.stops) || {})) {
        const place = thumb.closest(`.st-key-${slider}`) && places[thumb.getAttribute("aria-valuetext")];
        if (place) mark(box, place);
      }
      readMarker(box);
    }
  });
  observer.observe(document.body, { subtree: true, childList: true, attributeFilter: ["aria-valuetext"] });
  return observer;
}

async function draw(box) {
  const Plotly = await plotly();
  const wanted = [box.figure, box.clientWidth, getComputedStyle(box).color, !box.place].join();
  // A chart out of view keeps its old drawing until it is scrolled to, so that the visible ones come sooner.
  if (box.clientWidth && wanted !== box.drawn && (!box.drawn || inView(box))) {
    box.drawn = wanted;
    const { data, layout } = JSON.parse(box.figure);
    const marker = data.find(({ uid }) => uid === "marker");
    if (marker?.x.length === 0 && box.place) [marker.x, marker.y] = box.place.map((value) => [value]);
    const sized = { ...layout, width: box.clientWidth, template: template(box) };
    await Plotly.react(box, data, sized, { displayModeBar: false, showTips: false });
    box.removeAllListeners("plotly_click");
    box.on("plotly_click", ({ points: [{ x, y, customdata }] }) =>
      box.report?.({ x, y, customdata: ArrayBuffer.isView(customdata) ? [...customdata] : customdata }),
    );
  }
  box.ariaBusy = "false";
}

function create(parent) {
  const box = Object.assign(document.createElement("div"), { className: "live-chart", role: "figure" });
  // The transition turns a change of theme into an event.
  box.style.cssText = "width: 100%; overflow: hidden; color: var(--st-text-color); transition: color 1ms";
  box.addEventListener("transitionend", () => draw(box));
  parent.append(box);
  const sight = new IntersectionObserver(() => draw(box));
  sight.observe(box);
  new ResizeObserver(async (_, observer) => {
    if (box.isConnected) return draw(box);
    observer.disconnect();
    sight.disconnect();
    (await plotly()).purge(box);
  }).observe(box);
  return box;
}

export default function ({ data, parentElement, setTriggerValue }) {
  const box = parentElement.querySelector(".live-chart") ?? create(parentElement);
  box.style.height = `${data.height}px`;
  box.classList.toggle("clickable", data.clickable);
  box.report = data.clickable ? (point) => setTriggerValue("clicked", point) : null;
  Object.assign(box, { figure: data.figure, ariaLabel: data.description, ariaBusy: "true" });
  window.otcoreMarkers ??= watchMarkers();
  readMarker(box);
  draw(box).catch((error) => Object.assign(box, { textContent: error.message, ariaBusy: "false" }));
}
