CREATE DATABASE shop CHARACTER SET utf8mb4;
USE shop;

CREATE TABLE products (
  id       INT AUTO_INCREMENT PRIMARY KEY,
  name     VARCHAR(100) NOT NULL,
  category VARCHAR(100) NOT NULL,
  price    INT NOT NULL, -- in cents
  stock    INT NOT NULL,
  version  INT NOT NULL DEFAULT 1, -- rises with every change
  INDEX (category)
);

CREATE TABLE orders (
  id        INT AUTO_INCREMENT PRIMARY KEY,
  placed_at TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE order_lines (
  id         INT AUTO_INCREMENT PRIMARY KEY,
  order_id   INT NOT NULL,
  product_id INT NOT NULL,
  quantity   INT NOT NULL,
  price      INT NOT NULL,
  FOREIGN KEY (order_id) REFERENCES orders (id),
  FOREIGN KEY (product_id) REFERENCES products (id)
);

INSERT INTO products (name, category, price, stock) VALUES
  ('Sencha', 'tea', 900, 40),
  ('Assam', 'tea', 650, 60),
  ('Oolong', 'tea', 1400, 25),
  ('Rooibos', 'tea', 500, 80),
  ('Yirgacheffe', 'coffee', 1250, 30),
  ('Santos', 'coffee', 800, 50),
  ('Teapot', 'ware', 3200, 8),
  ('Iron kettle', 'ware', 7900, 0);
