/*
 * The arithmetic of P-256 that stands in front of a vendor's library. A point that is not on the
 * curve can draw out a private key (Mesh Protocol 5.4.3.1), and what a library checks cannot always
 * be seen. Nor can every library give the public key of a private one.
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
static const Number baseX = {{0xd898c296, 0xf4a13945, 0x2deb33a0, 0x77037d81, 0x63a440f2,
                              0xf8bce6e5, 0xe12c4247, 0x6b17d1f2}};
static const Number baseY = {{0x37bf51f5, 0xcbb64068, 0x6b315ece, 0x2bce3357, 0x7c0f9e16,
                              0x8ee7eb4a, 0xfe1a7f9b, 0x4fe342e2}};
/* The inverse of twice baseY. */
static const Number overTwoBaseY = {{0xe22ea01a, 0xdded53ba, 0x45a6dd82, 0x7fe33dfb, 0x2e0d48cf,
                                     0x4147c66b, 0x160030c5, 0x7d13d1ed}};

static void readNumber(Number *number, const uint8_t *octets) {
  for (int index = WORDS - 1; index >= 0; index--, octets += 4) {
    number->words[index] = (uint32_t)octets[0] << 24 | (uint32_t)octets[1] << 16 |
                           (uint32_t)octets[2] << 8 | octets[3];
  }
}

static void writeNumber(uint8_t *octets, const Number *number) {
  for (int index = 0; index < MESH_SCALAR_SIZE; index++) {
    octets[MESH_SCALAR_SIZE - 1 - index] = (uint8_t)(number->words[index / 4] >> 8 * (index % 4));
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

/* These three are modulo the prime. Their time depends on the numbers, which are public. */
static void addTo(Number *sum, const Number *term) {
  uint64_t carry = 0;
  for (int index = 0; index < WORDS; index++, carry >>= 32) {
    carry += (uint64_t)sum->words[index] + term->words[index];
    sum->words[index] = (uint32_t)carry;
  }
  Number reduced;
  if (!subtract(&reduced, sum, &prime) || carry != 0) *sum = reduced;
}

static void takeFrom(Number *difference, const Number *term) {
  Number negative;
  subtract(&negative, &prime, term);
  addTo(difference, &negative);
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

/* Y of a point P, from its X and that of P + G (Okeya and Sakurai). */
static Number recoverY(const Number *x, const Number *nextX) {
  static const Number three = {{3}};
  Number sum = *x, distance = *x;
  addTo(&sum, &baseX);
  takeFrom(&distance, &baseX);
  /* (x baseX - 3)(x + baseX) + 2b - nextX (x - baseX)^2 */
  Number numerator = multiply(x, &baseX);
  takeFrom(&numerator, &three);
  numerator = multiply(&numerator, &sum);
  addTo(&numerator, &curveB);
  addTo(&numerator, &curveB);
  distance = multiply(&distance, &distance);
  distance = multiply(&distance, nextX);
  takeFrom(&numerator, &distance);
  return multiply(&numerator, &overTwoBaseY);
}

/* An agreement with the base point G gives X alone, so a second one is made with the next key. */
int meshP256PublicKey(const uint8_t privateKey[MESH_SCALAR_SIZE],
                      uint8_t publicKey[MESH_PAIR_SIZE]) {
  uint8_t base[MESH_PAIR_SIZE], nextKey[MESH_SCALAR_SIZE];
  uint8_t *second = publicKey + MESH_SCALAR_SIZE;
  writeNumber(base, &baseX);
  writeNumber(base + MESH_SCALAR_SIZE, &baseY);
  unsigned carry = 1;
  for (int index = MESH_SCALAR_SIZE - 1; index >= 0; index--, carry >>= 8) {
    nextKey[index] = (uint8_t)(carry += privateKey[index]);
  }
  bool hasNext = meshP256IsScalar(nextKey);
  int error = meshP256Agree(privateKey, base, publicKey);
  if (error == 0 && hasNext) error = meshP256Agree(nextKey, base, second);
  meshWipe(nextKey, sizeof nextKey);
  if (error != 0) return error;

  Number x, nextX, y;
  if (hasNext) {
    readNumber(&x, publicKey);
    readNumber(&nextX, second);
    y = recoverY(&x, &nextX);
  } else {
    /* The last key's point is -G. */
    subtract(&y, &prime, &baseY);
  }
  writeNumber(second, &y);
  return 0;
}
