import { createServer, type IncomingMessage, type Server } from 'node:http';
import { Refusal } from './refusal';

interface Request {
  /** What stood for `:id` in the path. */
  id: string | undefined;
  query: Record<string, string>;
  json(): Promise<unknown>;
}

interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** Handlers by path, then by method. The first path that matches is taken. */
export type Routes = Record<string, Record<string, (request: Request) => Promise<Reply>>>;

const LARGEST_BODY = 64 * 1024;

export function json(value: unknown, status = 200, headers = {}): Reply {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: `${JSON.stringify(value)}\n` };
}

export function serve(routes: Routes): Server {
  return createServer(async (request, response) => {
    const { status, headers, body } = await route(routes, request).catch(explain);
    response.writeHead(status, headers).end(body);
  });
}

async function route(routes: Routes, request: IncomingMessage): Promise<Reply> {
  const [, path = '', search] = /^([^?]*)\??(.*)/.exec(request.url ?? '') ?? [];
  for (const [pattern, handlers] of Object.entries(routes)) {
    const match = new RegExp(`^${pattern.replace(':id', '([^/]+)')}$`).exec(path);
    if (!match) continue;
    const handle = handlers[request.method ?? ''];
    const allow = Object.keys(handlers).join(', ');
    if (!handle) return json({ error: `${pattern} takes ${allow}.` }, 405, { allow });
    const query = Object.fromEntries(new URLSearchParams(search));
    return handle({ id: match[1], query, json: () => readJson(request) });
  }
  throw new Refusal(404, `There is no such path. The shop has ${Object.keys(routes).join(', ')}.`);
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > LARGEST_BODY) throw new Refusal(413, `The body must be at most ${LARGEST_BODY} bytes.`);
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Refusal(400, 'The body must be JSON.');
  }
}

function explain(error: unknown): Reply {
  if (error instanceof Refusal) return json({ error: error.message }, error.status);
  console.error(error);
  return json({ error: 'The shop could not answer. Its log says why.' }, 500);
}
