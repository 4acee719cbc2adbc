import { startExample } from './program';

/** Starts one process of the shop on a free port, and resolves once it serves. */
export async function startShop(env: Record<string, string>) {
  const { child, output, ended } = startExample('shop/main.ts', { PORT: '0', ...env });
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on('data', () => {
      const [, address] = /open at (\S+)\n/.exec(output.stdout) ?? [];
      if (address) resolve(address);
    });
    void ended.then(() => reject(new Error(`The shop did not start:\n${output.stderr}`)));
  });

  /** A body that is not text is sent as JSON. */
  async function send(method: string, path: string, body?: unknown) {
    const response = await fetch(url + path, { method, body: typeof body === 'string' ? body : JSON.stringify(body) });
    const text = await response.text();
    const isJson = response.headers.get('content-type') === 'application/json';
    return { status: response.status, body: isJson ? JSON.parse(text) : text };
  }

  /** The body of an answer that must be a success. */
  async function ask(method: string, path: string, body?: unknown) {
    const answer = await send(method, path, body);
    if (answer.status < 300) return answer.body;
    throw new Error(`${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}\n${output.stderr}`);
  }

  return {
    send,
    get: (path: string) => ask('GET', path),
    post: (path: string, body: unknown) => ask('POST', path, body),
    patch: (path: string, body: unknown) => ask('PATCH', path, body),
    stop() {
      child.kill('SIGTERM');
      return ended;
    },
  };
}
