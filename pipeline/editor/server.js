// Talks to the server, and keeps what must outlive a reload.

export async function get(path, values = {}) {
  const response = await fetch(`${path}?${new URLSearchParams(values)}`).catch(noAnswer);
  return answerOf(response);
}

export async function post(path, values) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
  return answerOf(await fetch(path, request).catch(noAnswer));
}

function noAnswer() {
  throw new Error("The server does not answer. Start it again.");
}

async function answerOf(response) {
  const answer = await response.json().catch(() => ({ error: `The server failed (${response.status}).` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// A value in one of the browser's stores. The page works on if that is full or forbidden.
export function stored(store, name, fallback = null) {
  return {
    get() {
      try {
        return JSON.parse(window[store].getItem(name)) ?? fallback;
      } catch {
        return fallback;
      }
    },
    set(value) {
      try {
        window[store].setItem(name, JSON.stringify(value));
      } catch (error) {
        console.warn(error);
      }
    },
  };
}
