// Questions to the job. An answer has the HTTP `status`, and an `error` unless that is 200.

// The token lasts as long as the tab. Behind a proxy, several jobs can share one origin.
const KEY = `token ${location.pathname}`;
let token = withStorage((storage) => storage.getItem(KEY)) ?? "";

// A browser that blocks cookies refuses this storage too, and then a reload asks again.
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

export const hasToken = () => Boolean(token);

export function useToken(text) {
  // A header cannot hold other characters, and fetch would fail as if the job were down.
  token = text.trim().replace(/[^\x20-\x7e]/g, "?");
  withStorage((storage) => storage.setItem(KEY, token));
}

// Counts and integer items have 64 bits, which a Number would round.
function exactly(_, value, context) {
  const rounded = typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return rounded && /^-?\d+$/.test(context?.source) ? BigInt(context.source) : value;
}

export async function ask(question, parameters = {}) {
  const given = Object.entries({ ...parameters, printed: true }).filter(([, value]) => value !== null);
  const reply = await fetch(`v1/${question}?${new URLSearchParams(given)}`, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(4000),
  });
  const text = await reply.text();
  // The server itself or a proxy refuses an address that is too long, and not in JSON.
  if ([400, 414].includes(reply.status) && !text.startsWith("{")) return { status: 400, error: "That is too long." };
  return { status: reply.status, ...JSON.parse(text, exactly) };
}
