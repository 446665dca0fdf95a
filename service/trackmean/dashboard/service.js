// Talking to the service: GET, and a stream that resumes by itself.

export class Unauthorised extends Error {}

const token = () => sessionStorage.getItem("token");

export const scenePath = (scene) => `v1/scenes/${encodeURIComponent(scene)}`;

/** The JSON at `path`, or null if there is none. */
export async function get(path) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  const answer = await fetch(path, { headers, signal: AbortSignal.timeout(15000) });
  if (answer.status === 401 || answer.status === 403) throw new Unauthorised();
  if (answer.status === 404) return null;
  if (!answer.ok) throw new Error(`${path} answered ${answer.status}`);
  return answer.json();
}

/** Calls `onResult` and `onConnection` until the returned function is called. */
export function subscribe(scene, onResult, onConnection) {
  let socket, timer, sequence, failures = 0;
  const open = () => {
    const address = new URL(`${scenePath(scene)}/stream`, location);
    address.protocol = address.protocol.replace("http", "ws");
    if (sequence !== undefined) address.searchParams.set("after", sequence);
    // A browser cannot set a header on a websocket, and a token does not belong in a URL.
    socket = new WebSocket(address, token() ? ["trackmean", `bearer.${token()}`] : []);
    socket.onopen = () => {
      failures = 0;
      onConnection(true);
    };
    socket.onmessage = ({ data }) => {
      const result = JSON.parse(data);
      sequence = result.sequence;
      onResult(result);
    };
    socket.onclose = ({ code }) => {
      if (code === 4404) sequence = 0;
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
