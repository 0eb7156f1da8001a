"ctid: a row that is new in the transaction has a block number that fits 32 bits":
  privateOnly: In a lake such a row is told apart by a hash, and a shorter one could make two rows the same.
