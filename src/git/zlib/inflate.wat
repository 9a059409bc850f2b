;; Inflates one short zlib stream (RFC 1950 and 1951). Most of Git's objects are so short that building the Huffman
;; tables takes longer than using them, so this does that in one pass over the symbols that occur. It only ever says
;; "sound, and of this size": whatever else it meets is left to zlib, which names the fault.
;;
;; An entry of a table: bits 0-7 are the code's length, or 0 for a longer code than the table holds; 8-11 count the extra
;; bits; 13 marks a symbol that may not occur, 14 the end of the block, 15 a literal; 16-31 are the value.
(module
  (memory (export "memory") 8 8)

  ;; The caller fills in the entries of the symbols, without their lengths: 288 literals and lengths, then 32 distances.
  (global $SYMBOLS (export "symbols") i32 (i32.const 0))
  (data (i32.const 1280) "\10\11\12\00\08\07\09\06\0a\05\0b\04\0c\03\0d\02\0e\01\0f")
  (global $LENGTH_ORDER i32 (i32.const 1280))
  (global $PRECODE_LENGTHS i32 (i32.const 1312))
  ;; A code has 16 counts, and from byte 64 on a bucket of 1152 bytes for each length, with its entries in symbol order.
  (global $LITERAL_CODE i32 (i32.const 2048))
  (global $DISTANCE_CODE i32 (i32.const 22528))
  (global $PRECODE i32 (i32.const 43008))
  ;; The tables of a block: 10 bits for literals and lengths, and 4096 bytes on, 8 bits for distances.
  (global $TABLES i32 (i32.const 65536))
  (global $FIXED_TABLES i32 (i32.const 71680))
  (global $PRECODE_TABLE i32 (i32.const 77824))
  ;; Each has room for 32 KiB and more. A bad stream can read on for six bytes for each that it writes.
  (global $OUTPUT (export "output") i32 (i32.const 81920))
  (global $INPUT (export "input") i32 (i32.const 131072))

  ;; The next bit of the input, counted from the start of the memory.
  (global $position (mut i32) (i32.const 0))

  ;; At least 57 bits.
  (func $bitsAt (param $position i32) (result i64)
    (i64.shr_u
      (i64.load (i32.shr_u (local.get $position) (i32.const 3)))
      (i64.extend_i32_u (i32.and (local.get $position) (i32.const 7)))))

  (func $take (param $count i32) (result i32)
    (i32.and
      (i32.wrap_i64 (call $bitsAt (global.get $position)))
      (i32.sub (i32.shl (i32.const 1) (local.get $count)) (i32.const 1)))
    (global.set $position (i32.add (global.get $position) (local.get $count))))

  (func $clear (param $code i32)
    (v128.store (local.get $code) (v128.const i64x2 0 0))
    (v128.store offset=16 (local.get $code) (v128.const i64x2 0 0))
    (v128.store offset=32 (local.get $code) (v128.const i64x2 0 0))
    (v128.store offset=48 (local.get $code) (v128.const i64x2 0 0)))

  (func $add (param $code i32) (param $length i32) (param $entry i32) (local $count i32) (local $counter i32)
    (local.set $counter (i32.add (local.get $code) (i32.shl (local.get $length) (i32.const 2))))
    (local.set $count (i32.load (local.get $counter)))
    (i32.store (local.get $counter) (i32.add (local.get $count) (i32.const 1)))
    (i32.store offset=64
      (i32.add (i32.add (local.get $code) (i32.mul (local.get $length) (i32.const 1152))) (i32.shl (local.get $count) (i32.const 2)))
      (i32.or (local.get $entry) (local.get $length))))

  ;; Gives the mask of the table, which has at most $bits bits, or 0 unless the code uses up all its room exactly.
  (func $build (param $code i32) (param $table i32) (param $bits i32) (result i32)
    (local $length i32) (local $longest i32) (local $room i32) (local $count i32) (local $size i32)
    (local $at i32) (local $end i32) (local $reversed i32) (local $bit i32)
    (local.set $room (i32.const 1))
    (loop $lengths
      (local.set $length (i32.add (local.get $length) (i32.const 1)))
      (local.set $count (i32.load (i32.add (local.get $code) (i32.shl (local.get $length) (i32.const 2)))))
      (local.set $room (i32.sub (i32.shl (local.get $room) (i32.const 1)) (local.get $count)))
      (local.set $longest (select (local.get $length) (local.get $longest) (local.get $count)))
      (br_if $lengths (i32.lt_u (local.get $length) (i32.const 15))))
    (if (local.get $room) (then (return (i32.const 0))))
    (local.set $bits (select (local.get $longest) (local.get $bits) (i32.lt_u (local.get $longest) (local.get $bits))))

    ;; Codes are read from their first bit, so a table for one more bit starts as two copies of the last.
    (v128.store (local.get $table) (v128.const i64x2 0 0))
    (local.set $length (i32.const 0))
    (local.set $size (i32.const 4))
    (loop $lengths
      (local.set $at (local.get $table))
      (local.set $end (i32.add (local.get $table) (local.get $size)))
      (loop $double
        (v128.store (i32.add (local.get $at) (local.get $size)) (v128.load (local.get $at)))
        (br_if $double (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
      (local.set $size (i32.shl (local.get $size) (i32.const 1)))
      (local.set $length (i32.add (local.get $length) (i32.const 1)))
      (local.set $at (i32.add (local.get $code) (i32.mul (local.get $length) (i32.const 1152))))
      (local.set $count (i32.load (i32.add (local.get $code) (i32.shl (local.get $length) (i32.const 2)))))
      (local.set $end (i32.add (local.get $at) (i32.shl (local.get $count) (i32.const 2))))
      (if (local.get $count) (then
        (loop $entries
          (i32.store (i32.add (local.get $table) (local.get $reversed)) (i32.load offset=64 (local.get $at)))
          ;; Adds one from the other end: the highest clear bit is set, and those above it are cleared.
          (local.set $bit (i32.shr_u (i32.const 0x80000000) (i32.clz (i32.xor (local.get $reversed) (i32.sub (local.get $size) (i32.const 1))))))
          (local.set $reversed (i32.or (i32.and (local.get $reversed) (i32.sub (local.get $bit) (i32.const 1))) (local.get $bit)))
          (br_if $entries (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4))) (local.get $end))))))
      (br_if $lengths (i32.lt_u (local.get $length) (local.get $bits))))
    (i32.sub (i32.shr_u (local.get $size) (i32.const 2)) (i32.const 1)))

  ;; The entry of a code that is too long for its table, bit by bit. A complete code always has one.
  (func $longEntry (param $code i32) (param $bits i32) (result i32) (local $length i32) (local $rank i32) (local $count i32)
    (loop $lengths
      (local.set $length (i32.add (local.get $length) (i32.const 1)))
      (local.set $rank (i32.or (i32.shl (i32.sub (local.get $rank) (local.get $count)) (i32.const 1)) (i32.and (local.get $bits) (i32.const 1))))
      (local.set $bits (i32.shr_u (local.get $bits) (i32.const 1)))
      (local.set $count (i32.load (i32.add (local.get $code) (i32.shl (local.get $length) (i32.const 2)))))
      (br_if $lengths (i32.ge_u (local.get $rank) (local.get $count))))
    (i32.load offset=64
      (i32.add (i32.add (local.get $code) (i32.mul (local.get $length) (i32.const 1152))) (i32.shl (local.get $rank) (i32.const 2)))))

  (func $addSymbols (param $code i32) (param $length i32) (param $from i32) (param $to i32)
    (loop $symbols
      (call $add (local.get $code) (local.get $length) (i32.load (i32.shl (local.get $from) (i32.const 2))))
      (br_if $symbols (i32.lt_u (local.tee $from (i32.add (local.get $from) (i32.const 1))) (local.get $to)))))

  ;; Call once, when the symbols are filled in.
  (func (export "buildFixedTables")
    (call $addSymbols (global.get $LITERAL_CODE) (i32.const 8) (i32.const 0) (i32.const 144))
    (call $addSymbols (global.get $LITERAL_CODE) (i32.const 9) (i32.const 144) (i32.const 256))
    (call $addSymbols (global.get $LITERAL_CODE) (i32.const 7) (i32.const 256) (i32.const 280))
    (call $addSymbols (global.get $LITERAL_CODE) (i32.const 8) (i32.const 280) (i32.const 288))
    (call $addSymbols (global.get $DISTANCE_CODE) (i32.const 5) (i32.const 288) (i32.const 320))
    (drop (call $build (global.get $LITERAL_CODE) (global.get $FIXED_TABLES) (i32.const 10)))
    (drop (call $build (global.get $DISTANCE_CODE) (i32.add (global.get $FIXED_TABLES) (i32.const 4096)) (i32.const 8))))

  ;; The code in which a block's own code lengths are written. Gives the mask of its table, or 0.
  (func $readPrecode (param $count i32) (result i32) (local $index i32) (local $bits i64)
    (local.set $bits (i64.and
      (call $bitsAt (global.get $position))
      (i64.sub (i64.shl (i64.const 1) (i64.extend_i32_u (i32.mul (local.get $count) (i32.const 3)))) (i64.const 1))))
    (global.set $position (i32.add (global.get $position) (i32.mul (local.get $count) (i32.const 3))))
    (loop $lengths
      (i32.store8
        (i32.add (global.get $PRECODE_LENGTHS) (i32.load8_u (i32.add (global.get $LENGTH_ORDER) (local.get $index))))
        (i32.and (i32.wrap_i64 (local.get $bits)) (i32.const 7)))
      (local.set $bits (i64.shr_u (local.get $bits) (i64.const 3)))
      (br_if $lengths (i32.lt_u (local.tee $index (i32.add (local.get $index) (i32.const 1))) (i32.const 19))))
    (call $clear (global.get $PRECODE))
    (local.set $index (i32.const 0))
    (loop $symbols
      (call $add (global.get $PRECODE) (i32.load8_u (i32.add (global.get $PRECODE_LENGTHS) (local.get $index))) (i32.shl (local.get $index) (i32.const 16)))
      (br_if $symbols (i32.lt_u (local.tee $index (i32.add (local.get $index) (i32.const 1))) (i32.const 19))))
    (call $build (global.get $PRECODE) (global.get $PRECODE_TABLE) (i32.const 7)))

  ;; Sorts the symbols of a block into the buckets of its two codes. False if its header is malformed.
  (func $readCodes (result i32)
    (local $literals i32) (local $total i32) (local $mask i32) (local $position i32) (local $index i32) (local $bits i32)
    (local $entry i32) (local $symbol i32) (local $length i32) (local $end i32) (local $isLiteral i32) (local $at i32) (local $count i32)
    (local.set $literals (i32.add (call $take (i32.const 5)) (i32.const 257)))
    (local.set $total (i32.add (call $take (i32.const 5)) (i32.const 1)))
    (if (i32.or (i32.gt_u (local.get $literals) (i32.const 286)) (i32.gt_u (local.get $total) (i32.const 30))) (then (return (i32.const 0))))
    (local.set $total (i32.add (local.get $total) (local.get $literals)))
    (if (i32.eqz (local.tee $mask (call $readPrecode (i32.add (call $take (i32.const 4)) (i32.const 4))))) (then (return (i32.const 0))))
    (call $clear (global.get $LITERAL_CODE))
    (call $clear (global.get $DISTANCE_CODE))
    (local.set $position (global.get $position))
    (loop $lengths
      (local.set $bits (i32.shr_u (i32.load (i32.shr_u (local.get $position) (i32.const 3))) (i32.and (local.get $position) (i32.const 7))))
      (local.set $entry (i32.load (i32.add (global.get $PRECODE_TABLE) (i32.shl (i32.and (local.get $bits) (local.get $mask)) (i32.const 2)))))
      (local.set $position (i32.add (local.get $position) (i32.and (local.get $entry) (i32.const 255))))
      (local.set $symbol (i32.shr_u (local.get $entry) (i32.const 16)))
      (local.set $end (i32.add (local.get $index) (i32.const 1)))
      (block $added
        (if (i32.lt_u (local.get $symbol) (i32.const 16))
          (then (local.set $length (local.get $symbol)))
          (else
            ;; 16 repeats the last length 3 to 6 times; 17 and 18 leave out 3 to 10, and 11 to 138, symbols.
            (local.set $count (i32.and (i32.shr_u (i32.const 0x732) (i32.shl (local.get $symbol) (i32.const 2))) (i32.const 15)))
            (local.set $position (i32.add (local.get $position) (local.get $count)))
            (local.set $end (i32.add
              (i32.add (local.get $index) (select (i32.const 11) (i32.const 3) (i32.eq (local.get $symbol) (i32.const 18))))
              (i32.and (i32.shr_u (local.get $bits) (local.get $entry)) (i32.sub (i32.shl (i32.const 1) (local.get $count)) (i32.const 1)))))
            (if (i32.gt_u (local.get $end) (local.get $total)) (then (return (i32.const 0))))
            (if (i32.gt_u (local.get $symbol) (i32.const 16)) (then
              (local.set $length (i32.const 0))
              (local.set $index (local.get $end))
              (br $added)))
            (if (i32.eqz (local.get $index)) (then (return (i32.const 0))))))
        ;; As $add does, which is too slow to call here.
        (loop $repeats
          (local.set $isLiteral (i32.lt_u (local.get $index) (local.get $literals)))
          (local.set $at (select (global.get $LITERAL_CODE) (global.get $DISTANCE_CODE) (local.get $isLiteral)))
          (local.set $count (i32.load (i32.add (local.get $at) (i32.shl (local.get $length) (i32.const 2)))))
          (i32.store (i32.add (local.get $at) (i32.shl (local.get $length) (i32.const 2))) (i32.add (local.get $count) (i32.const 1)))
          (i32.store offset=64
            (i32.add (i32.add (local.get $at) (i32.mul (local.get $length) (i32.const 1152))) (i32.shl (local.get $count) (i32.const 2)))
            (i32.or (local.get $length) (i32.load (i32.shl
              (select (local.get $index) (i32.add (i32.sub (local.get $index) (local.get $literals)) (i32.const 288)) (local.get $isLiteral))
              (i32.const 2)))))
          (br_if $repeats (i32.lt_u (local.tee $index (i32.add (local.get $index) (i32.const 1))) (local.get $end)))))
      (br_if $lengths (i32.lt_u (local.get $index) (local.get $total))))
    (global.set $position (local.get $position))
    (i32.const 1))

  ;; Gives where the block's output ends, or 0. It may write a few hundred bytes past $end.
  (func $decode (param $out i32) (param $end i32) (param $tables i32) (param $mask i32) (param $distanceMask i32) (result i32)
    (local $position i32) (local $bits i64) (local $entry i32) (local $extra i32) (local $stop i32) (local $from i32)
    (local.set $position (global.get $position))
    (loop $symbols
      (if (i32.gt_u (local.get $out) (local.get $end)) (then (return (i32.const 0))))
      (local.set $bits (i64.shr_u (i64.load (i32.shr_u (local.get $position) (i32.const 3))) (i64.extend_i32_u (i32.and (local.get $position) (i32.const 7)))))
      ;; Five literals of a table fit in the bits of one load.
      (local.set $stop (i32.add (local.get $out) (i32.const 5)))
      (loop $literals
        (local.set $entry (i32.load (i32.add (local.get $tables) (i32.shl (i32.and (i32.wrap_i64 (local.get $bits)) (local.get $mask)) (i32.const 2)))))
        (if (i32.and (local.get $entry) (i32.const 0x8000)) (then
          (local.set $bits (i64.shr_u (local.get $bits) (i64.extend_i32_u (local.get $entry))))
          (local.set $position (i32.add (local.get $position) (i32.and (local.get $entry) (i32.const 255))))
          (i32.store8 (local.get $out) (i32.shr_u (local.get $entry) (i32.const 16)))
          (br_if $literals (i32.lt_u (local.tee $out (i32.add (local.get $out) (i32.const 1))) (local.get $stop)))
          (br $symbols))))

      (local.set $bits (i64.shr_u (i64.load (i32.shr_u (local.get $position) (i32.const 3))) (i64.extend_i32_u (i32.and (local.get $position) (i32.const 7)))))
      (if (i32.eqz (local.get $entry)) (then
        (local.set $entry (call $longEntry (global.get $LITERAL_CODE) (i32.wrap_i64 (local.get $bits))))))
      (local.set $bits (i64.shr_u (local.get $bits) (i64.extend_i32_u (local.get $entry))))
      (local.set $position (i32.add (local.get $position) (i32.and (local.get $entry) (i32.const 255))))
      (if (i32.and (local.get $entry) (i32.const 0xe000)) (then
        (if (i32.and (local.get $entry) (i32.const 0x8000)) (then
          (i32.store8 (local.get $out) (i32.shr_u (local.get $entry) (i32.const 16)))
          (local.set $out (i32.add (local.get $out) (i32.const 1)))
          (br $symbols)))
        (global.set $position (local.get $position))
        (return (select (local.get $out) (i32.const 0) (i32.and (local.get $entry) (i32.const 0x4000))))))

      (local.set $extra (i32.and (i32.shr_u (local.get $entry) (i32.const 8)) (i32.const 15)))
      (local.set $stop (i32.add
        (i32.add (local.get $out) (i32.shr_u (local.get $entry) (i32.const 16)))
        (i32.and (i32.wrap_i64 (local.get $bits)) (i32.sub (i32.shl (i32.const 1) (local.get $extra)) (i32.const 1)))))
      (local.set $bits (i64.shr_u (local.get $bits) (i64.extend_i32_u (local.get $extra))))
      (local.set $position (i32.add (local.get $position) (local.get $extra)))
      (local.set $entry (i32.load offset=4096 (i32.add (local.get $tables) (i32.shl (i32.and (i32.wrap_i64 (local.get $bits)) (local.get $distanceMask)) (i32.const 2)))))
      (if (i32.eqz (local.get $entry)) (then
        (local.set $entry (call $longEntry (global.get $DISTANCE_CODE) (i32.wrap_i64 (local.get $bits))))))
      (local.set $extra (i32.and (i32.shr_u (local.get $entry) (i32.const 8)) (i32.const 15)))
      (local.set $position (i32.add (local.get $position) (i32.add (i32.and (local.get $entry) (i32.const 255)) (local.get $extra))))
      ;; A distance that may not occur has a value that reaches past the start.
      (local.set $from (i32.sub
        (i32.sub (local.get $out) (i32.shr_u (local.get $entry) (i32.const 16)))
        (i32.and
          (i32.wrap_i64 (i64.shr_u (local.get $bits) (i64.extend_i32_u (local.get $entry))))
          (i32.sub (i32.shl (i32.const 1) (local.get $extra)) (i32.const 1)))))
      (if (i32.lt_s (local.get $from) (global.get $OUTPUT)) (then (return (i32.const 0))))
      (if (i32.ge_u (i32.sub (local.get $out) (local.get $from)) (i32.const 16))
        (then (loop $words
          (v128.store (local.get $out) (v128.load (local.get $from)))
          (local.set $from (i32.add (local.get $from) (i32.const 16)))
          (br_if $words (i32.lt_u (local.tee $out (i32.add (local.get $out) (i32.const 16))) (local.get $stop)))))
        (else (loop $bytes
          (i32.store8 (local.get $out) (i32.load8_u (local.get $from)))
          (local.set $from (i32.add (local.get $from) (i32.const 1)))
          (br_if $bytes (i32.lt_u (local.tee $out (i32.add (local.get $out) (i32.const 1))) (local.get $stop))))))
      (local.set $out (local.get $stop))
      (br $symbols))
    (unreachable))

  (func $copyStored (param $out i32) (param $end i32) (result i32) (local $at i32) (local $length i32)
    (local.set $at (i32.shr_u (i32.add (global.get $position) (i32.const 7)) (i32.const 3)))
    (local.set $length (i32.load16_u (local.get $at)))
    (if (i32.or
          (i32.ne (i32.xor (local.get $length) (i32.load16_u offset=2 (local.get $at))) (i32.const 0xffff))
          (i32.gt_u (i32.add (local.get $out) (local.get $length)) (local.get $end)))
      (then (return (i32.const 0))))
    (local.set $at (i32.add (local.get $at) (i32.const 4)))
    (memory.copy (local.get $out) (local.get $at) (local.get $length))
    (global.set $position (i32.shl (i32.add (local.get $at) (local.get $length)) (i32.const 3)))
    (i32.add (local.get $out) (local.get $length)))

  (func $block (param $out i32) (param $end i32) (result i32) (local $type i32) (local $mask i32) (local $distanceMask i32)
    (if (i32.eqz (local.tee $type (call $take (i32.const 2)))) (then (return (call $copyStored (local.get $out) (local.get $end)))))
    (if (i32.eq (local.get $type) (i32.const 1)) (then
      (return (call $decode (local.get $out) (local.get $end) (global.get $FIXED_TABLES) (i32.const 511) (i32.const 31)))))
    (block $bad
      (br_if $bad (i32.eq (local.get $type) (i32.const 3)))
      (br_if $bad (i32.eqz (call $readCodes)))
      (br_if $bad (i32.eqz (local.tee $mask (call $build (global.get $LITERAL_CODE) (global.get $TABLES) (i32.const 10)))))
      (br_if $bad (i32.eqz (local.tee $distanceMask
        (call $build (global.get $DISTANCE_CODE) (i32.add (global.get $TABLES) (i32.const 4096)) (i32.const 8)))))
      (return (call $decode (local.get $out) (local.get $end) (global.get $TABLES) (local.get $mask) (local.get $distanceMask))))
    (i32.const 0))

  (func $sumOfLanes (param $lanes v128) (result i64)
    (local.set $lanes (i64x2.add (i64x2.extend_low_i32x4_u (local.get $lanes)) (i64x2.extend_high_i32x4_u (local.get $lanes))))
    (i64.add (i64x2.extract_lane 0 (local.get $lanes)) (i64x2.extract_lane 1 (local.get $lanes))))

  ;; Adler-32 of the output, sixteen bytes at a time. It pads with zeros, and takes their share out again.
  (func $checksum (param $size i32) (result i32)
    (local $at i32) (local $bytes v128) (local $sums v128) (local $earlier v128) (local $weighted v128) (local $low i64)
    (v128.store (i32.add (global.get $OUTPUT) (local.get $size)) (v128.const i64x2 0 0))
    (loop $blocks
      (local.set $bytes (v128.load (i32.add (global.get $OUTPUT) (local.get $at))))
      (local.set $earlier (i32x4.add (local.get $earlier) (local.get $sums)))
      (local.set $sums (i32x4.add (local.get $sums) (i32x4.extadd_pairwise_i16x8_u (i16x8.extadd_pairwise_i8x16_u (local.get $bytes)))))
      (local.set $weighted (i32x4.add (local.get $weighted) (i32x4.add
        (i32x4.dot_i16x8_s (i16x8.extend_low_i8x16_u (local.get $bytes)) (v128.const i16x8 16 15 14 13 12 11 10 9))
        (i32x4.dot_i16x8_s (i16x8.extend_high_i8x16_u (local.get $bytes)) (v128.const i16x8 8 7 6 5 4 3 2 1)))))
      (br_if $blocks (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $size))))
    (local.set $low (call $sumOfLanes (local.get $sums)))
    (i32.or
      (i32.wrap_i64 (i64.rem_u (i64.add (local.get $low) (i64.const 1)) (i64.const 65521)))
      (i32.shl
        (i32.wrap_i64 (i64.rem_u
          (i64.sub
            (i64.add
              (i64.add (i64.shl (call $sumOfLanes (local.get $earlier)) (i64.const 4)) (call $sumOfLanes (local.get $weighted)))
              (i64.extend_i32_u (local.get $size)))
            (i64.mul (local.get $low) (i64.extend_i32_u (i32.sub (local.get $at) (local.get $size)))))
          (i64.const 65521)))
        (i32.const 16))))

  (func $bigEndian16 (param $at i32) (result i32)
    (i32.or (i32.shl (i32.load8_u (local.get $at)) (i32.const 8)) (i32.load8_u offset=1 (local.get $at))))

  ;; Gives how much of the input the stream took up, or 0 unless it is sound and has exactly $size bytes.
  (func (export "inflate") (param $length i32) (param $size i32) (result i32)
    (local $out i32) (local $end i32) (local $inputEnd i32) (local $isLast i32) (local $at i32)
    (local.set $out (global.get $OUTPUT))
    (local.set $end (i32.add (global.get $OUTPUT) (local.get $size)))
    (local.set $inputEnd (i32.add (global.get $INPUT) (local.get $length)))
    (block $bad
      ;; Deflate, with a window of at most 32 KiB and no dictionary.
      (br_if $bad (i32.ne (i32.and (call $bigEndian16 (global.get $INPUT)) (i32.const 0x8f20)) (i32.const 0x0800)))
      (br_if $bad (i32.rem_u (call $bigEndian16 (global.get $INPUT)) (i32.const 31)))
      (global.set $position (i32.shl (i32.add (global.get $INPUT) (i32.const 2)) (i32.const 3)))
      (loop $blocks
        (local.set $isLast (call $take (i32.const 1)))
        (br_if $bad (i32.eqz (local.tee $out (call $block (local.get $out) (local.get $end)))))
        (local.set $at (i32.shr_u (i32.add (global.get $position) (i32.const 7)) (i32.const 3)))
        (br_if $bad (i32.gt_u (i32.add (local.get $at) (i32.const 4)) (local.get $inputEnd)))
        (br_if $blocks (i32.eqz (local.get $isLast))))
      (br_if $bad (i32.ne (local.get $out) (local.get $end)))
      (br_if $bad (i32.ne
        (call $checksum (local.get $size))
        (i32.or (i32.shl (call $bigEndian16 (local.get $at)) (i32.const 16)) (call $bigEndian16 (i32.add (local.get $at) (i32.const 2))))))
      (return (i32.sub (i32.add (local.get $at) (i32.const 4)) (global.get $INPUT))))
    (i32.const 0)))
