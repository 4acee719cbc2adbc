import slotOf from 'cluster-key-slot';
import type { Argument } from '../link/connection';
import type { Link } from '../link/link';
import { faultOfReply, type RedisFault } from '../link/redis-fault';
import type { Names } from '../names';
import { Batcher } from './batcher';
import { LARGE_LENGTH, LargeValues } from './large-values';
import { SCRIPT, SCRIPT_SHA } from './script';
import type { ScriptFunctions, Step } from './script-functions';

/** An order says whether functions may have run after commands that were sent behind them. */
export interface Order {
  lost: boolean;
}

interface Request {
  readonly order: Order | undefined;
  readonly key: string;
  readonly name: keyof ScriptFunctions;
  readonly args: readonly (Argument | undefined)[];
  resolve(reply: unknown): void;
  reject(fault: unknown): void;
}

/** A unit of weight is about one plain function, so that a full batch holds Redis for well under a millisecond. */
const BATCH_WEIGHT = 32;
const VALUE_BYTES_PER_UNIT = 2048;
const LIST_BYTES_PER_UNIT = 32;

/** This class runs the script's functions, many to a script call. */
export class ScriptRunner {
  private readonly batcher: Batcher<Request>;
  private readonly largeValues: LargeValues;
  private order: Order | undefined;

  /**
   * `onRefusal` hears of faults that leave the server up, such as a denied command. `onEndless` hears of entries with
   * no TTL.
   */
  constructor(
    private readonly link: Link,
    names: Names,
    private readonly onRefusal: (fault: RedisFault) => void,
    private readonly onEndless: (key: string) => void,
  ) {
    this.batcher = new Batcher(BATCH_WEIGHT, (requests, done) => void this.send(requests, done));
    this.largeValues = new LargeValues(names, link, (...steps) => this.runTogether(steps, BATCH_WEIGHT));
  }

  run<Name extends keyof ScriptFunctions>(
    name: Name,
    key: string,
    ...args: Parameters<ScriptFunctions[Name]>
  ): Promise<ReturnType<ScriptFunctions[Name]>> {
    if (name === 'swap' && args[2] === '' && args[1] !== '') this.onEndless(key);
    if (name === 'swap' && lengthOf(args[1]) > LARGE_LENGTH) {
      if (this.order) this.order.lost = true;
      const swapped = this.largeValues.swap(key, ...(args as Parameters<ScriptFunctions['swap']>));
      return swapped as Promise<ReturnType<ScriptFunctions[Name]>>;
    }
    return new Promise((resolve, reject) => {
      const bytes = lengthOf(args[1]) + lengthOf(args[2]);
      const weight = 1 + Math.floor(bytes / (name === 'swap' ? VALUE_BYTES_PER_UNIT : LIST_BYTES_PER_UNIT));
      this.batcher.add(
        { order: this.order, key, name, args, resolve, reject },
        this.link.sharded ? BATCH_WEIGHT : weight,
      );
    });
  }

  /** This method runs the steps in one script call. Where keys are spread, theirs must share a slot. */
  runTogether(steps: Step[], weight = steps.length): Promise<unknown[]> {
    return Promise.all(this.add(steps, weight));
  }

  /**
   * This method runs the steps in one script call if one server surely has all of their keys, and otherwise in one
   * each.
   */
  runSideBySide(...steps: Step[]): Promise<unknown>[] {
    const { sharded, spread } = this.link;
    if (!sharded) return this.add(steps, steps.length);
    const shareSlot = spread === 'slots' && new Set(steps.map(([, key]) => slotOf(key))).size === 1;
    return shareSlot ? this.add(steps, BATCH_WEIGHT) : steps.flatMap((step) => this.add([step], BATCH_WEIGHT));
  }

  /** This method keeps `order` up to date for the functions that `ask` asks for before it returns. */
  watching<T>(order: Order, ask: () => T): T {
    this.order = order;
    try {
      return ask();
    } finally {
      this.order = undefined;
    }
  }

  flush(): void {
    this.batcher.flush();
  }

  /** The last step bears all of the weight, so that no batch ends among them. */
  private add(steps: Step[], weight: number): Promise<unknown>[] {
    return steps.map(
      ([name, key, ...args], at) =>
        new Promise((resolve, reject) => {
          this.batcher.add({ order: this.order, key, name, args, resolve, reject }, at < steps.length - 1 ? 0 : weight);
        }),
    );
  }

  private async send(requests: Request[], done: () => void): Promise<void> {
    const { key } = requests[0]!;
    const args: Argument[] = [SCRIPT_SHA, requests.length];
    for (const request of requests) args.push(request.key);
    for (const { name, args: own } of requests) args.push(name, own[0] ?? '', own[1] ?? '', own[2] ?? '');
    let replies: unknown[];
    try {
      replies = (await this.link.send(key, { name: 'evalsha', args }).catch((fault: RedisFault) => {
        if (fault.reply[0] !== 'NOSCRIPT') throw fault;
        for (const { order } of requests) if (order) order.lost = true;
        return this.link.send(key, { name: 'eval', args: args.with(0, SCRIPT) });
      })) as unknown[];
    } catch (fault) {
      for (const request of requests) this.fail(request, fault as RedisFault);
      return;
    } finally {
      done();
    }
    requests.forEach((request, index) => {
      const reply = replies[index];
      if (typeof reply === 'string' && reply.startsWith('!')) this.fail(request, this.faultIn(reply, key));
      else request.resolve(reply);
    });
  }

  private faultIn(reply: string, key: string): RedisFault {
    const server = this.link.serverOf(key);
    const space = reply.indexOf(' ');
    const fault = faultOfReply(reply.slice(space + 1), server?.address.label ?? 'the Cluster', reply.slice(1, space));
    server?.noteFault(fault);
    return fault;
  }

  private fail(request: Request, fault: RedisFault): void {
    if (request.order) request.order.lost = true;
    if (!fault.outage) this.onRefusal(fault);
    request.reject(fault);
  }
}

function lengthOf(arg: Argument | undefined): number {
  return arg === undefined || typeof arg === 'number' ? 0 : arg.length;
}
