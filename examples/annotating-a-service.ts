// Each decorator on one service. Lines that start with "database:" are the calls that the cache did not answer.
import { Cacheable, CacheConfig, CacheEvict, CachePut, EnableCaching } from 'hotspring';
import { createCacheManager, forgetLastRun } from './cache-manager';

interface Book {
  isbn: string;
  title: string;
  author: string;
}

const cacheManager = createCacheManager('annotating', { caches: { books: '30m', searches: '5m' } });

@CacheConfig({ cacheNames: 'books' })
class BookService {
  private readonly table = new Map<string, Book>([['1', { isbn: '1', title: 'Emma', author: 'Austen' }]]);

  @Cacheable({ unless: '#result == null' })
  async findByIsbn(isbn: string): Promise<Book | null> {
    console.log(`database: book ${isbn}`);
    return this.table.get(isbn) ?? null;
  }

  @Cacheable({ cacheNames: 'searches', condition: '#author.length() > 2' })
  async titlesBy(author: string): Promise<string[]> {
    console.log(`database: titles by ${author}`);
    return [...this.table.values()].filter((book) => book.author.startsWith(author)).map((book) => book.title);
  }

  @CachePut({ key: '#book.isbn' })
  @CacheEvict({ cacheNames: 'searches', allEntries: true })
  async save(book: Book): Promise<Book> {
    this.table.set(book.isbn, book);
    return book;
  }

  // A function does what an expression does, and the compiler checks it.
  @CacheEvict({ key: ({ args: [isbn] }) => isbn })
  @CacheEvict({ cacheNames: 'searches', allEntries: true })
  async remove(isbn: string): Promise<void> {
    this.table.delete(isbn);
  }
}

@EnableCaching({ cacheManager })
class App {
  private readonly books = new BookService();

  async run() {
    await forgetLastRun(cacheManager);

    console.log('A search runs once:');
    console.log(await this.books.titlesBy('Austen'), await this.books.titlesBy('Austen'));

    console.log('\n`condition` keeps a short one out of the cache:');
    console.log(await this.books.titlesBy('Au'), await this.books.titlesBy('Au'));

    console.log('\nSaving stores the book and clears the searches:');
    await this.books.save({ isbn: '2', title: 'Persuasion', author: 'Austen' });
    console.log((await this.books.findByIsbn('2'))?.title);
    console.log(await this.books.titlesBy('Austen'));

    console.log('\nRemoving evicts it, and `unless` keeps the null out:');
    await this.books.remove('2');
    console.log(await this.books.findByIsbn('2'), await this.books.findByIsbn('2'));
  }
}

void new App().run().finally(() => cacheManager.close());
