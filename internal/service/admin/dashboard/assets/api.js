// Requests to the admin API.

const patience = 60_000; // a reload may have an engine to compile

// The base is not the document's URL, since fetch refuses one that holds a login.
export const url = (path) => new URL(`api/${path}`, location.origin + location.pathname);

export const pointPath = (name, rest) => `points/${encodeURIComponent(name)}/${rest}`;

// request returns the response, or throws the server's reason with its status.
export async function request(method, path, body) {
  let response;
  try {
    response = await fetch(url(path), {
      method,
      signal: AbortSignal.timeout(patience),
      ...(body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }),
    });
  } catch {
    throw new Error("the server did not answer");
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw Object.assign(new Error(refusal.error ?? `the server answered ${response.status}`), { status: response.status });
}

export const json = async (method, path, body) => (await request(method, path, body)).json();
