// HTTP requests. None is ever repeated from here.

import { token } from "./token.js";

export const API = new URL("api/v1/", document.baseURI);
const PATIENCE_S = 6;

/** The station answered, and said no. */
export class Refusal extends Error {
  constructor({ code, detail, findings = [], choices = [] }) {
    super(detail);
    Object.assign(this, { code, findings, choices });
  }
}

/** The request may or may not have been acted on. */
export class NoReply extends Error {
  message = "The station did not reply.";
}

export const vehiclePath = (id, rest) => `vehicles/${encodeURIComponent(id)}/${rest}`;

/** `body` is a file, or else is sent as JSON. `read` names how to read the answer: json or blob. */
export async function request(
  method,
  path,
  { body, headers = {}, read = "json", patienceS = PATIENCE_S } = {},
) {
  const offered = token.value;
  const isJson = body !== undefined && !(body instanceof Blob);
  let response, content;
  try {
    response = await fetch(new URL(path, API), {
      method,
      body: isJson ? JSON.stringify(body) : body,
      headers: {
        ...headers,
        ...(isJson && { "Content-Type": "application/json" }),
        ...(offered && { Authorization: `Bearer ${offered}` }),
      },
      signal: AbortSignal.timeout(1000 * patienceS),
    });
    content = await response[response.ok ? read : "json"]();
  } catch {
    throw new NoReply();
  }
  if (response.status === 401) token.refuse(offered);
  if (!response.ok) throw new Refusal(content);
  return content;
}

/** For what is asked again anyway: null if there is no answer. */
export const tryToGet = (path, options) => request("GET", path, options).catch(() => null);
