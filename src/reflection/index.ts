export { hiddenFieldsOf, onlyReads } from './accessors';
export { type Outline, outlinesOfFunction } from './fixed-text';
export { type ClassIdentity, identityOf, isMadeToOrder, nameLooksMinified } from './identity';
export { isWrittenAsync } from './lowered-async';
export { type InstanceRead, instanceReadsOf } from './instance-reads';
export { type Parameters, readParameters } from './parameters';
export { hasPrivateState } from './private-state';
export { type Default, readSignature, type Signature } from './signature';
export {
  digestOfCode,
  hasNativeCode,
  isBuiltInFunction,
  isClass,
  isLazyRelation,
  isWrittenIn,
  looksTransactional,
  nameOf,
  usesInstance,
} from './source';
export { staticUseOf } from './statics';
