import { connect, type Socket } from 'node:net';

export type Fault = 'cut' | 'silence' | 'hold';

const SUBSCRIBE = /\*\d+\r\n\$\d+\r\n[ps]?subscribe\r\n/i;

/** One client's connection through the proxy. */
export class ProxyLink {
  subscriber = false;
  held: Buffer[] | undefined;
  readonly closed: Promise<unknown>;
  private silent = false;
  private clientGone = false;
  private readonly server: Socket;

  constructor(
    private readonly client: Socket,
    target: { host: string; port: number },
    onSubscribe: () => void,
  ) {
    const server = (this.server = connect({ host: target.host, port: target.port, noDelay: true }));
    this.closed = Promise.all([client, server].map((socket) => new Promise((done) => socket.once('close', done))));

    client.on('data', (chunk: Buffer) => {
      if (!this.subscriber && SUBSCRIBE.test(chunk.toString('latin1'))) {
        this.subscriber = true;
        onSubscribe();
      }
      if (this.silent) return;
      if (this.held) this.held.push(chunk);
      else if (server.writable) server.write(chunk);
    });
    server.on('data', (chunk: Buffer) => {
      if (!this.silent && client.writable) client.write(chunk);
    });

    client.on('end', () => this.silent || client.end());
    server.on('close', () => this.silent || client.end());
    client.on('close', () => {
      this.clientGone = true;
      if (!this.held) server.end();
    });
    for (const socket of [client, server]) socket.on('error', () => {});
  }

  suffer(fault: Fault) {
    if (fault === 'cut') this.client.destroy();
    else if (fault === 'silence') this.silent = true;
    else this.held ??= [];
  }

  async release() {
    if (!this.held) return;
    if (this.server.writable) this.server.write(Buffer.concat(this.held));
    this.held = undefined;
    if (!this.clientGone) return;
    // The server closes its side only after it has run what came before our end.
    this.server.end();
    await this.closed;
  }

  destroy() {
    this.client.destroy();
    this.server.destroy();
  }
}
