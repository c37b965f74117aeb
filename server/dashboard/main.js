const PAGE_S = 10;
const alarms = new Map();
const beds = new Map();
let seq = null;

const open = (path) => new WebSocket(location.origin.replace("http", "ws") + path);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

function showAlarms() {
  const current = [...alarms.values()].filter(
    (alarm) => !alarm.end_time || (alarm.priority === "high" && !alarm.acknowledged_time),
  );
  document.querySelector("#alarms").replaceChildren(...current.map((alarm) => {
    const item = make("li", { textContent: `${alarm.bed ?? "Server"}: ${alarm.detail} ` });
    Object.assign(item.dataset, { alarm: alarm.id, kind: alarm.kind, priority: alarm.priority });
    const onclick = () => fetch(`/v1/alarms/${alarm.id}/ack`, { method: "POST" });
    if (!alarm.acknowledged_time) item.append(make("button", { textContent: "Acknowledge", onclick }));
    return item;
  }));
}

function sweep(canvas, traces) {
  const values = new Int16Array(Uint8Array.from(atob(traces.data), (c) => c.charCodeAt(0)).buffer);
  const count = values.length / traces.channels.length;
  const rowPx = canvas.height / traces.channels.length;
  const x = (i) => (((traces.start_s + i / traces.rate_hz) % PAGE_S) / PAGE_S) * canvas.width;
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#9fd3c7";
  for (let i = 0; i < count; i++) pen.clearRect((x(i) + 20) % canvas.width, 0, 2, canvas.height);
  values.forEach((value, at) => {
    const row = Math.floor(at / count);
    const uv = traces.offset_uv[row] + traces.scale_uv[row] * value;
    pen.fillRect(x(at % count), (row + 0.5 + uv / 200) * rowPx, 1, 1);
  });
}

function showBed(bed) {
  if (!beds.has(bed.name)) {
    const view = { title: make("h2"), canvas: make("canvas", { width: 1400, height: 450 }) };
    document.querySelector("#beds").append(view.title, view.canvas);
    beds.set(bed.name, view);
  }
  const view = beds.get(bed.name);
  view.title.textContent = `${bed.name}${bed.simulated ? " (simulated)" : ""}: ${bed.state}`;
  if (view.socket?.readyState <= WebSocket.OPEN) return;
  view.socket = open(`/v1/beds/${encodeURIComponent(bed.name)}/signal`);
  view.socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type === "traces") sweep(view.canvas, message);
  };
}

function connect() {
  const socket = open(`/v1/alarms/stream${seq === null ? "" : `?after=${seq}`}`);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    seq = message.seq;
    document.querySelector("#lost").hidden = true;
    message.beds?.forEach(showBed);
    if (message.type === "heartbeat") return;
    if (message.type === "snapshot") alarms.clear();
    for (const alarm of message.alarms ?? [message.alarm]) alarms.set(alarm.id, alarm);
    showAlarms();
  };
  socket.onclose = () => {
    document.querySelector("#lost").hidden = false;
    setTimeout(connect, 1000);
  };
}

connect();
