// Only types come from Nest: version 12 is ESM-only, and cannot be required everywhere.
import type { DynamicModule, FactoryProvider, ModuleMetadata, Provider, Type } from '@nestjs/common' with {
  'resolution-mode': 'import',
};
import type { CacheManager } from '../contracts';
import { callback, checkOptions, expecting, hasMethods, mistake } from '../config/options';
import type { CachingOptions } from '../decorators/enable-caching';
import { Application, Lifetime } from './nestjs/lifetime';

/** `@Inject(CACHE_MANAGER)` gives the default manager. Overriding it in a test also changes the decorators' manager. */
export const CACHE_MANAGER = 'hotspring:cacheManager';

/** `@Inject(CACHE_MANAGERS)` injects the `cacheManagers` option, an object of managers by name. */
export const CACHE_MANAGERS = 'hotspring:cacheManagers';

/** Such a provider makes the options for `useClass` and `useExisting`. */
export interface CachingOptionsFactory {
  createCachingOptions(): CachingOptions | Promise<CachingOptions>;
}

/** `CachingModule.forRootAsync` takes these options. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface CachingModuleAsyncOptions {
  /** These modules export what the options are made from. */
  imports?: ModuleMetadata['imports'];
  /** The factory makes the options from the providers in `inject`. */
  useFactory?: (...providers: never[]) => CachingOptions | Promise<CachingOptions>;
  /** These providers are the arguments of `useFactory`. */
  inject?: FactoryProvider['inject'];
  /** Nest instantiates this class to make the options. */
  useClass?: Type<CachingOptionsFactory>;
  /** This provider from `imports` makes the options. */
  useExisting?: Type<CachingOptionsFactory> | string | symbol;
  /** The options may also be made from these providers. */
  extraProviders?: Provider[];
}

const OPTIONS = Symbol('hotspring:options');
const OVERRIDES = Symbol('hotspring:overrides');
const SERIAL = Symbol('hotspring:serial');

/** Nest makes one module of this for each application. */
const APPLICATION: DynamicModule = {
  module: class CachingApplicationModule {},
  providers: [Application],
  exports: [Application],
};

let modulesMade = 0;

const list = <T>() => expecting<T>('a list', Array.isArray);
const ASYNC_CHECKS = {
  imports: list<DynamicModule['imports']>(),
  useFactory: callback<() => unknown>(),
  inject: list<FactoryProvider['inject']>(),
  useClass: callback<Type>(),
  useExisting: expecting<Type | string | symbol>('a class or a token', (value) =>
    ['function', 'string', 'symbol'].includes(typeof value),
  ),
  extraProviders: list<Provider[]>(),
};

/**
 * This module turns caching on for a Nest application, and closes the managers when the application shuts down. It is
 * global, so import it once.
 */
export class CachingModule {
  /** The options are those of `@EnableCaching`. */
  static forRoot(options: CachingOptions = {}): DynamicModule {
    return moduleOf('CachingModule.forRoot', [{ provide: OPTIONS, useFactory: () => options }]);
  }

  /** The options of `@EnableCaching` are made from other providers, anew for each application. */
  static forRootAsync(options: CachingModuleAsyncOptions): DynamicModule {
    const place = 'CachingModule.forRootAsync';
    const checked = checkOptions(options, ASYNC_CHECKS, place);
    const { imports, useFactory, inject, useClass, useExisting, extraProviders = [] } = checked;
    if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
      throw mistake(place, 'needs exactly one of useFactory, useClass and useExisting.');
    }
    const ask = (factory: CachingOptionsFactory) => {
      if (hasMethods(factory, 'createCachingOptions')) return factory.createCachingOptions();
      throw mistake(place, `${useClass ? 'useClass' : 'useExisting'} needs a method createCachingOptions().`);
    };
    const source = useFactory ? { useFactory, inject } : { useFactory: ask, inject: [(useClass ?? useExisting)!] };
    const providers = [...extraProviders, ...(useClass ? [useClass] : []), { provide: OPTIONS, ...source }];
    return moduleOf(place, providers, imports);
  }
}

function moduleOf(place: string, providers: Provider[], imports: DynamicModule['imports'] = []): DynamicModule {
  return {
    module: CachingModule,
    // Nest also shuts global modules down last.
    global: true,
    imports: [...imports, APPLICATION],
    providers: [
      ...providers,
      // Nest 10 takes modules that look alike for one, and would drop the second one's options unseen.
      { provide: SERIAL, useValue: ++modulesMade },
      {
        provide: Lifetime,
        useFactory: (options: unknown, application: Application) => new Lifetime(options, place, application),
        inject: [OPTIONS, Application],
      },
      // Caching is on by the time that a provider is handed a manager.
      { provide: CACHE_MANAGER, useFactory: (lifetime: Lifetime) => lifetime.manager, inject: [Lifetime] },
      { provide: CACHE_MANAGERS, useFactory: (lifetime: Lifetime) => lifetime.managers, inject: [Lifetime] },
      {
        provide: OVERRIDES,
        useFactory: (lifetime: Lifetime, manager: CacheManager, managers: Record<string, CacheManager>) =>
          lifetime.use(manager, managers),
        inject: [Lifetime, CACHE_MANAGER, CACHE_MANAGERS],
      },
    ],
    exports: [CACHE_MANAGER, CACHE_MANAGERS],
  };
}
