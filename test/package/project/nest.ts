import { Body, Controller, Delete, Get, Module, Param, ParseIntPipe, Put } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CachingModule } from 'hotspring/nestjs';
import { tour } from './tour.js';
import { createManager, type User, UserService } from './users.js';

@Controller('users')
class UserController {
  constructor(private readonly users: UserService) {}

  @Get(':id')
  find(@Param('id', ParseIntPipe) id: number) {
    return this.users.findById(id);
  }

  @Put()
  save(@Body() user: User) {
    return this.users.save(user);
  }

  @Delete(':id')
  remove(@Param('id', ParseIntPipe) id: number) {
    return this.users.remove(id);
  }
}

@Module({
  imports: [CachingModule.forRoot({ cacheManager: createManager() })],
  controllers: [UserController],
  providers: [UserService],
})
class AppModule {}

async function main() {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();

  async function request(method: string, path: string, user?: User) {
    const headers = { 'content-type': 'application/json', connection: 'close' };
    const response = await fetch(url + path, { method, headers, body: user && JSON.stringify(user) });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status}`);
    return JSON.parse((await response.text()) || 'null');
  }

  await tour({
    findById: (id) => request('GET', `/users/${id}`),
    save: (user) => request('PUT', '/users', user),
    remove: (id) => request('DELETE', `/users/${id}`),
  });
  await app.close();
}

void main();
