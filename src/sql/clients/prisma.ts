import { collectorOf, currentExecution } from '../../cache/load/execution';
import { offers, read } from '../../integrations/transactions/binding';
import type { Client } from './client';

/** Prisma joins the `findUnique` calls of one tick into a statement that only the first caller's load would see. */
export const prisma: Client = {
  name: 'a Prisma client',
  file: /[\\/]@prisma[\\/]client[\\/]runtime[\\/]/,

  targetOf(client) {
    const options = ['_requestHandler', 'dataloader', 'options'].reduce<unknown>(read, client);
    return offers(options, 'batchBy') ? (options as object) : undefined;
  },

  bind(options, binding) {
    // The statements of a `$transaction` have to stay one batch.
    binding.hook(options, 'batchBy', (proceed, request) =>
      collectorOf(currentExecution()) && !read(request, 'transaction') ? undefined : proceed(request),
    );
  },
};
