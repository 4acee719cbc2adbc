export { boundKey, boundPrefix, isShortened } from './bound';
export { argumentsText } from './canonical';
export { equivalentCalls, withDefaults } from './equivalent-calls';
export { type Flat, flatOf } from './flat';
export { className, DefaultKeyGenerator, type KeyGenerator, SimpleKeyGenerator } from './generators';
export { idOf } from './ids';
export { memoize } from './memo';
export { type Partition, partitionOf } from './partitions';
export { printKey, splitKey } from './print';
export {
  partitionedReach,
  partitionedTemplate,
  type Reach,
  reachedKeys,
  reachOfArguments,
  reachOfKey,
  readerTemplate,
  unlessUnfaithful,
} from './reach';
export { hasAborted, signalsIn, withoutSignalFields, withoutSignals } from './signals';
export { KeyError } from './trail';
export { joinVariants, variantOfArguments, variantOfKey, variantOfValue } from './variants';
