import { Cacheable, MemoryCacheManager, type RedisCacheManager } from 'hotspring';

export class Orders {
  // @ts-expect-error The callback's types come from the method, and a number has no length.
  @Cacheable({ cacheNames: 'orders', key: ({ args: [id] }) => id.length })
  async find(id: number) {
    return { id };
  }
}

// @ts-expect-error A cached value is unknown, not any.
export const text: string | undefined = new MemoryCacheManager().getCache('orders')?.get('1')?.value;

// @ts-expect-error Internal members are not published.
export type Internal = RedisCacheManager['backend'];
