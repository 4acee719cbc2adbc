/** An id whose only field is what its `toJSON` returns. */
export class UserId {
  constructor(readonly value) {}

  toJSON() {
    return this.value;
  }
}

/** An id with hidden state. */
export class Token {
  #text;

  constructor(text) {
    this.#text = text;
  }

  toJSON() {
    return this.#text;
  }
}
