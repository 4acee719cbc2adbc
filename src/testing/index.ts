import { testKit } from '../cache/verify/hit-checker';
import { checkOptions } from '../config/options';
import { pathPatterns } from '../config/paths';
import {
  CACHING_CHECKS,
  enable,
  testOptions,
  type CachingHandle,
  type CachingOptions,
} from '../decorators/enable-caching';
import { toError } from '../observe/faults';
import { StrictHitChecker } from './checker';
import { Problems } from './problems';

/** `enableTestCaching` takes these options. */
export interface TestCachingOptions extends CachingOptions {
  /**
   * These parts of a result may differ from run to run, such as `'token'` or `'items.*.seenAt'`. `*` stands for any one
   * step, and `**` for any number of steps.
   */
  ignore?: readonly string[];
}

const PLACE = 'enableTestCaching';
const CHECKS = { ...CACHING_CHECKS, ignore: pathPatterns };
/** These options take the place of none of a Nest application's. */
const OWN_OPTIONS = ['ignore', 'suppressWarnings'];

/**
 * `enableTestCaching` does what `enableCaching` does, and until the handle is closed every hit also runs its method. A
 * call rejects if the two values differ. `close()` rejects if one did, or if there was any warning or fault.
 */
export function enableTestCaching(options: TestCachingOptions = {}): CachingHandle {
  const { ignore = [], suppressWarnings = [] } = checkOptions(options, CHECKS, PLACE);
  const given = Object.fromEntries(
    Object.entries(options).filter(([name, value]) => !OWN_OPTIONS.includes(name) && value !== undefined),
  );
  const handle = enable({ ...given, suppressWarnings }, PLACE);
  const problems = new Problems(suppressWarnings);
  const checker = new StrictHitChecker(ignore, (error) => problems.add(error));
  [testKit.checker, testOptions.given] = [checker, given];

  const close = async () => {
    await checker.underWay.close();
    await handle.close().catch((error: unknown) => problems.add(toError(error)));
    if (testKit.checker === checker) [testKit.checker, testOptions.given] = [undefined, undefined];
    const failure = problems.end();
    if (failure) throw failure;
  };
  let closing: Promise<void> | undefined;
  return { close: () => (closing ??= close()) };
}
