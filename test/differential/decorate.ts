/** Applies decorators to a method, as the compiler does under `experimentalDecorators`. */
export function decorate(type, name, decorators) {
  let descriptor = Object.getOwnPropertyDescriptor(type.prototype, name);
  for (const decorator of decorators) descriptor = decorator(type.prototype, name, descriptor) ?? descriptor;
  Object.defineProperty(type.prototype, name, descriptor);
}
