// Talking to the service: GET, and a stream that reconnects by itself.

export class Unauthorised extends Error {}

const token = () => sessionStorage.getItem("token");

export const scenePath = (scene) => `v1/scenes/${encodeURIComponent(scene)}`;

/** The answer at `path`, or null if there is none. */
export async function request(path, seconds) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  const answer = await fetch(path, { headers, signal: AbortSignal.timeout(1000 * seconds) });
  if (answer.status === 401 || answer.status === 403) throw new Unauthorised();
  if (answer.status === 404) return null;
  if (!answer.ok) throw new Error(`${path} answered ${answer.status}`);
  return answer;
}

export const get = async (path) => (await request(path, 15))?.json() ?? null;

/** Calls `onMessage` and `onConnection` until the returned function is called. */
export function subscribe(path, onMessage, onConnection) {
  let socket, timer, failures = 0;
  const open = () => {
    const address = new URL(path, location);
    address.protocol = address.protocol.replace("http", "ws");
    // A browser cannot set a header on a websocket, and a token does not belong in a URL.
    socket = new WebSocket(address, token() ? ["trackmean", `bearer.${token()}`] : []);
    socket.onopen = () => {
      failures = 0;
      onConnection(true);
    };
    socket.onmessage = ({ data }) => onMessage(JSON.parse(data));
    socket.onclose = () => {
      onConnection(false);
      timer = setTimeout(open, Math.min(250 * 2 ** failures++, 3000) * (0.5 + Math.random()));
    };
  };
  open();
  return () => {
    clearTimeout(timer);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
  };
}
