import type { ManagedCacheManager } from '../../cache/contracts';
import { describe, hasMethods, isRecord, mistake } from '../../config/options';
import type { CacheManager } from '../../contracts';
import { enable, type CachingHandle, type CachingOptions } from '../../decorators/enable-caching';
import { MemoryCacheManager } from '../../stores/memory/memory-cache-manager';

type Managers = Readonly<Record<string, CacheManager>>;

/** A lifetime holds one Nest application's caching, from its start to its shutdown. */
export class Lifetime {
  readonly manager: CacheManager;
  readonly managers: Managers;
  private readonly options: CachingOptions;
  private readonly handles: CachingHandle[] = [];

  constructor(
    options: unknown,
    private readonly place: string,
  ) {
    if (!isRecord(options)) throw mistake(place, `needs an object of options, not ${describe(options)}.`);
    this.options = options;
    const { cacheManager = new MemoryCacheManager(), cacheManagers = {} } = this.options;
    this.manager = cacheManager;
    this.managers = cacheManagers;
    this.enable(cacheManager, cacheManagers);
  }

  /** The arguments are the managers that Nest injects, which a test may have overridden. */
  use(manager: CacheManager, managers: Managers): void {
    if (manager !== this.manager || managers !== this.managers) this.enable(manager, managers);
    if (this.options.enabled === false || ![manager, ...Object.values(managers)].some(isClosed)) return;
    throw mistake(
      this.place,
      'was given a manager that is closed, perhaps by an earlier application. Create it inside the useFactory of forRootAsync, so that each application has its own.',
    );
  }

  /** Nest calls this hook last. Requests have ended by now, and so have the earlier hooks of every provider. */
  async onApplicationShutdown(): Promise<void> {
    await Promise.all(this.handles.map((handle) => handle.close()));
  }

  private enable(cacheManager: CacheManager, cacheManagers: Managers): void {
    this.handles.push(enable({ ...this.options, cacheManager, cacheManagers }, this.place));
  }
}

function isClosed(manager: CacheManager): boolean {
  return hasMethods(manager, 'health') && (manager as Partial<ManagedCacheManager>).health!()?.status === 'closed';
}
