import DataLoader from 'dataloader';
import type { Queries } from './blogs';

export const authorLoader = (queries: Queries) =>
  new DataLoader(async (ids: readonly number[]) => {
    const authors = await queries.byIds([...ids]);
    return ids.map((id) => authors.find((author) => author.id === id));
  });
