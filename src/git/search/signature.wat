;; The inner loops of `signature.ts`. A run first marks a whole byte, since setting one bit would have to wait for the last.
(module
  (memory (export "memory") 19 19)
  ;; The marks come first: a megabyte, which is all zeros between uses.
  (global $BITS (export "bits") i32 (i32.const 0x100000))
  (global $TEXT (export "text") i32 (i32.const 0x120000))

  ;; Marks each run of four bytes in the text, and a few that reach past its end, where the caller has put zeros.
  ;; The 0x20s make the two cases of a letter alike.
  (func (export "mark") (param $length i32) (param $mask i32) (local $at i32) (local $end i32) (local $bytes i64)
    (local.set $at (global.get $TEXT))
    (local.set $end (i32.add (global.get $TEXT) (local.get $length)))
    (loop $runs
      (local.set $bytes (i64.or (i64.load (local.get $at)) (i64.const 0x2020202020202020)))
      (i32.store8 (i32.and (local.get $mask) (i32.wrap_i64 (i64.shr_u (i64.mul (i64.const 0x9e3779b97f4a7c15)
        (i64.extend_i32_u (i32.wrap_i64 (i64.shr_u (local.get $bytes) (i64.const 0))))) (i64.const 32)))) (i32.const 0xff))
      (i32.store8 (i32.and (local.get $mask) (i32.wrap_i64 (i64.shr_u (i64.mul (i64.const 0x9e3779b97f4a7c15)
        (i64.extend_i32_u (i32.wrap_i64 (i64.shr_u (local.get $bytes) (i64.const 8))))) (i64.const 32)))) (i32.const 0xff))
      (i32.store8 (i32.and (local.get $mask) (i32.wrap_i64 (i64.shr_u (i64.mul (i64.const 0x9e3779b97f4a7c15)
        (i64.extend_i32_u (i32.wrap_i64 (i64.shr_u (local.get $bytes) (i64.const 16))))) (i64.const 32)))) (i32.const 0xff))
      (i32.store8 (i32.and (local.get $mask) (i32.wrap_i64 (i64.shr_u (i64.mul (i64.const 0x9e3779b97f4a7c15)
        (i64.extend_i32_u (i32.wrap_i64 (i64.shr_u (local.get $bytes) (i64.const 24))))) (i64.const 32)))) (i32.const 0xff))
      (br_if $runs (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4))) (local.get $end)))))

  ;; Adds so many marks to the bits, clears them, and gives the number of bits that are set then.
  (func (export "pack") (param $count i32) (result i32) (local $at i32) (local $to i32) (local $word i32) (local $ones i32)
    (local.set $to (global.get $BITS))
    (loop $words
      (local.set $word (i32.or (i32.load (local.get $to)) (i32.or
        (i8x16.bitmask (v128.load (local.get $at)))
        (i32.shl (i8x16.bitmask (v128.load offset=16 (local.get $at))) (i32.const 16)))))
      (v128.store (local.get $at) (v128.const i64x2 0 0))
      (v128.store offset=16 (local.get $at) (v128.const i64x2 0 0))
      (i32.store (local.get $to) (local.get $word))
      (local.set $ones (i32.add (local.get $ones) (i32.popcnt (local.get $word))))
      (local.set $to (i32.add (local.get $to) (i32.const 4)))
      (br_if $words (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 32))) (local.get $count))))
    (local.get $ones))

  ;; Lays the upper half of the bits, of so many bytes, over the lower.
  (func (export "fold") (param $half i32) (local $at i32)
    (local.set $at (global.get $BITS))
    (loop $words
      (v128.store (local.get $at) (v128.or (v128.load (local.get $at)) (v128.load (i32.add (local.get $at) (local.get $half)))))
      (br_if $words (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (i32.add (global.get $BITS) (local.get $half)))))))
