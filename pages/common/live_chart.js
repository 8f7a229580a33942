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

// Plotly's Python package sends an array of floats as base64.
function numbers(values) {
  if (Array.isArray(values)) return values;
  if (values?.dtype !== "f8") return null;
  return [...new Float64Array(Uint8Array.from(atob(values.bdata), (letter) => letter.charCodeAt(0)).buffer)];
}

// The SVG path through the points of a trace, or null unless they make one unbroken line.
function pathOf(box, x, y) {
  const { xaxis, yaxis } = box._fullLayout;
  const known = x.flatMap((_, at) => (Number.isFinite(x[at]) && Number.isFinite(y[at]) ? [at] : []));
  if (known.length < 2 || known.at(-1) - known[0] >= known.length) return null;
  return `M${known.map((at) => `${xaxis.l2p(x[at]).toFixed(2)},${yaxis.l2p(y[at]).toFixed(2)}`).join("L")}`;
}

// If the figures differ only in the points of plain lines on fixed axes, redraws those lines and returns true.
function redrawLines(box, before, after) {
  const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
  const fixed = [box._fullLayout.xaxis, box._fullLayout.yaxis].every((x) => x?.type === "linear" && !x.autorange);
  if (!fixed || before.data.length !== after.data.length || !same(before.layout, after.layout)) return false;
  const edits = [];
  for (const [at, trace] of after.data.entries()) {
    if (same(before.data[at], trace)) continue;
    const [x, y] = [trace.x, trace.y].map(numbers);
    const plain = trace.mode === "lines" && trace.hoverinfo === "skip" && !trace.line?.shape && !trace.yaxis;
    if (!plain || !x || !y || !same({ ...before.data[at], x: 0, y: 0 }, { ...trace, x: 0, y: 0 })) return false;
    const group = box.querySelector(`.scatterlayer .trace${box._fullData[at].uid}`);
    const [lines, path] = [group?.querySelectorAll(".js-line"), pathOf(box, x, y)];
    if (!path || lines?.length !== 1 || (trace.fill ?? "toself") !== "toself") return false;
    edits.push(() => {
      Object.assign(box.data[at], { x, y });
      lines[0].setAttribute("d", path);
      group.querySelector(".js-fill")?.setAttribute("d", `${path}Z`);
    });
  }
  for (const edit of edits) edit();
  return true;
}

async function plot(box) {
  const Plotly = await plotly();
  const { figure } = box;
  const look = [box.clientWidth, getComputedStyle(box).color, !box.place].join();
  if (!figure || !box.clientWidth || (figure === box.drawn && look === box.look)) return;
  const before = look === box.look && box._fullLayout && JSON.parse(box.drawn);
  Object.assign(box, { drawn: figure, look });
  const { data, layout } = JSON.parse(figure);
  if (before && redrawLines(box, before, { data, layout })) return;
  const marker = data.find(({ uid }) => uid === "marker");
  if (marker?.x.length === 0 && box.place) [marker.x, marker.y] = box.place.map((value) => [value]);
  const sized = { ...layout, width: box.clientWidth, template: template(box) };
  await Plotly.react(box, data, sized, { displayModeBar: false, showTips: false });
  box.removeAllListeners("plotly_click");
  box.on("plotly_click", ({ points: [{ x, y, customdata }] }) =>
    box.report?.({ x, y, customdata: ArrayBuffer.isView(customdata) ? [...customdata] : customdata }),
  );
}

// A chart out of view keeps its old drawing until it is scrolled to, so that the visible ones come sooner.
async function draw(box) {
  if (box.outdated && box.inView) {
    box.ariaBusy = "true";
    return box.ask();
  }
  if (!box.outdated && (box.inView || !box.drawn)) {
    if (box.figure) await plot(box);
    else if (box.html !== box.drawn) box.innerHTML = box.drawn = box.html;
  }
  box.ariaBusy = "false";
}

function create(parent) {
  // With a tabIndex, a tab that holds the chart finds something to focus without searching through all of its points.
  const box = Object.assign(document.createElement("div"), { className: "live-chart", role: "figure", tabIndex: 0 });
  // The transition turns a change of theme into an event.
  box.style.cssText = "width: 100%; overflow: hidden; color: var(--st-text-color); transition: color 1ms";
  box.addEventListener("transitionend", () => draw(box));
  // Plotly takes a click's point from its hover, which it throttles, so a quick click is lost or names an earlier point.
  // Ending the hover as the button is released resets the throttle, and the click then finds its own point.
  const release = () => box._fullLayout && window.Plotly.Fx.unhover(box);
  box.addEventListener("pointerdown", () => addEventListener("pointerup", release, { once: true, capture: true }));
  parent.append(box);
  const sight = new IntersectionObserver((changes) => {
    box.inView = changes.at(-1).isIntersecting;
    draw(box);
  });
  sight.observe(box);
  new ResizeObserver(async (_, observer) => {
    if (box.isConnected) return draw(box);
    observer.disconnect();
    sight.disconnect();
    if (box._fullLayout) (await plotly()).purge(box);
  }).observe(box);
  return box;
}

export default function ({ data, parentElement, setStateValue, setTriggerValue }) {
  const box = parentElement.querySelector(".live-chart") ?? create(parentElement);
  if (data.height) box.style.height = `${data.height}px`;
  box.style.opacity = data.outdated ? 0.3 : "";
  box.ask = () => {
    box.ask = () => {};
    // Streamlit merges requests that are made at once, and would then rerun only the first chart's fragment.
    window.otcoreAsking = Promise.resolve(window.otcoreAsking).then(() => {
      setStateValue("seen", Date.now());
      return new Promise((resolve) => setTimeout(resolve, 50));
    });
  };
  box.classList.toggle("clickable", data.clickable);
  box.report = data.clickable ? (point) => setTriggerValue("clicked", point) : null;
  const { figure, html, outdated } = data;
  Object.assign(box, { figure, html, outdated, ariaLabel: data.description, ariaBusy: "true" });
  window.otcoreMarkers ??= watchMarkers();
  readMarker(box);
  draw(box).catch((error) => Object.assign(box, { textContent: error.message, ariaBusy: "false" }));
}
