export { SerializationError, TooLargeError, UnknownClassError } from './errors';
export { freezeDeep } from './copies/freeze';
export {
  copierFor,
  isMadeOfFields,
  JsonSerializer,
  type JsonSerializerOptions,
  type Serializer,
  serializeWithin,
} from './json-serializer';
export { isTyped, type WriteTerms } from './writer';
