import type { ManagedCacheManager } from '../../cache/contracts';
import { describe, hasMethods, isRecord, mistake } from '../../config/options';
import type { CacheManager } from '../../contracts';
import { enable, testOptions, type CachingHandle, type CachingOptions } from '../../decorators/enable-caching';
import { warn } from '../../observe/warnings';
import { MemoryCacheManager } from '../../stores/memory/memory-cache-manager';

type Managers = Readonly<Record<string, CacheManager>>;

/** Each Nest application has one instance of this class, however often it imports the module. */
export class Application {
  isCaching = false;
}

/** A lifetime holds one Nest application's caching, from its start to its shutdown. */
export class Lifetime {
  readonly manager: CacheManager;
  readonly managers: Managers;
  private readonly options: CachingOptions;
  private readonly handles: CachingHandle[] = [];

  constructor(
    options: unknown,
    private readonly place: string,
    application: Application,
  ) {
    if (!isRecord(options)) throw mistake(place, `needs an object of options, not ${describe(options)}.`);
    // The managers that a test replaces are closed with the application all the same.
    if (testOptions.given) this.handles.push(enable(options, place));
    this.options = { ...options, ...testOptions.given };
    const { cacheManager = new MemoryCacheManager(), cacheManagers = {} } = this.options;
    this.manager = cacheManager;
    this.managers = cacheManagers;
    this.enable(cacheManager, cacheManagers);
    if (application.isCaching) warnOfSecondRoot(place);
    application.isCaching = true;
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

function warnOfSecondRoot(place: string): void {
  warn(
    'second-root',
    `${place} is imported a second time in one application, and its options replace those of the first import for every cached method. ` +
      `Import it once, in the root module. For a second manager, name it in cacheManagers and in @CacheConfig({ cacheManager }). ` +
      `If one is meant to replace the other, give both suppressWarnings: 'second-root'.`,
  );
}

function isClosed(manager: CacheManager): boolean {
  return hasMethods(manager, 'health') && (manager as Partial<ManagedCacheManager>).health!()?.status === 'closed';
}
