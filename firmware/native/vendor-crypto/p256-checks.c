/*
 * A point that is not on the curve can draw out a private key (Mesh Protocol 5.4.3.1). What a
 * vendor's library checks cannot always be seen, so the checks are made here, in front of it.
 */

#include "vendor-crypto.h"

#define WORDS 8

/* The least significant word comes first. */
typedef struct {
  uint32_t words[WORDS];
} Number;

static const Number prime = {{0xffffffff, 0xffffffff, 0xffffffff, 0, 0, 0, 1, 0xffffffff}};
static const Number order = {
    {0xfc632551, 0xf3b9cac2, 0xa7179e84, 0xbce6faad, 0xffffffff, 0xffffffff, 0, 0xffffffff}};
static const Number curveB = {{0x27d2604b, 0x3bce3c3e, 0xcc53b0f6, 0x651d06b0, 0x769886bc,
                               0xb3ebbd55, 0xaa3a93e7, 0x5ac635d8}};

static void readNumber(Number *number, const uint8_t *octets) {
  for (int index = WORDS - 1; index >= 0; index--, octets += 4) {
    number->words[index] = (uint32_t)octets[0] << 24 | (uint32_t)octets[1] << 16 |
                           (uint32_t)octets[2] << 8 | octets[3];
  }
}

/* Gives whether `first` is less than `second`. */
static bool subtract(Number *difference, const Number *first, const Number *second) {
  uint32_t borrow = 0;
  for (int index = 0; index < WORDS; index++) {
    uint64_t word = (uint64_t)first->words[index] - second->words[index] - borrow;
    difference->words[index] = (uint32_t)word;
    borrow = (uint32_t)(word >> 63);
  }
  return borrow != 0;
}

static bool isZero(const Number *number) {
  uint32_t bits = 0;
  for (int index = 0; index < WORDS; index++) bits |= number->words[index];
  return bits == 0;
}

/* This and the next are modulo the prime. Their time depends on the numbers, which are public. */
static void addTo(Number *sum, const Number *term) {
  uint64_t carry = 0;
  for (int index = 0; index < WORDS; index++, carry >>= 32) {
    carry += (uint64_t)sum->words[index] + term->words[index];
    sum->words[index] = (uint32_t)carry;
  }
  Number reduced;
  if (!subtract(&reduced, sum, &prime) || carry != 0) *sum = reduced;
}

static Number multiply(const Number *first, const Number *second) {
  Number product = {{0}};
  for (int bit = 32 * WORDS - 1; bit >= 0; bit--) {
    addTo(&product, &product);
    if (second->words[bit / 32] >> bit % 32 & 1) addTo(&product, first);
  }
  return product;
}

bool meshP256IsScalar(const uint8_t value[MESH_SCALAR_SIZE]) {
  Number number;
  readNumber(&number, value);
  bool isPositive = !isZero(&number);
  bool isBelowOrder = subtract(&number, &number, &order);
  meshWipe(&number, sizeof number);
  return isPositive && isBelowOrder;
}

/* y^2 + 3x = x^3 + b */
bool meshP256IsOnCurve(const uint8_t publicKey[MESH_PAIR_SIZE]) {
  Number x, y, difference;
  readNumber(&x, publicKey);
  readNumber(&y, publicKey + MESH_SCALAR_SIZE);
  if (!subtract(&difference, &x, &prime) || !subtract(&difference, &y, &prime)) return false;
  Number left = multiply(&y, &y);
  for (int count = 0; count < 3; count++) addTo(&left, &x);
  Number square = multiply(&x, &x);
  Number right = multiply(&square, &x);
  addTo(&right, &curveB);
  subtract(&difference, &left, &right);
  return isZero(&difference);
}
