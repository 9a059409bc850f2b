import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { guessEncoding } from '../../../src/git/text/encodings/guess/guess-encoding.js';

const JAPANESE = ['テスト', '日本語', '初期化', '設定を読み込む', '終了', '合計を返す', 'ここで待つ', '入力エラー'];
const RUSSIAN = ['Привет', 'Тест', 'Отчёт', 'ошибка', 'Имя', 'Цена: 5 руб.', 'счётчик строк', 'НЕ ТРОГАТЬ'];
/** Model-written phrases, by the encoding to store them in. */
const PHRASES = {
  cp1252: [
    ...['5 € café', 'Größe ändern', 'It’s the user’s file – not ours.', 'Configuração', 'Año', '© 2004', '25°C'],
    ...[
      'naïve',
      '£5',
      'Søren',
      '¿Qué?',
      '10 µs',
      '“quoted”',
      'São Paulo',
      'città',
      'ÉTÉ',
      'maître',
      'initiële',
      'é'.repeat(30),
    ],
  ],
  cp1250: ['Błąd odczytu', 'Hasło', 'Příliš dlouhé', 'Dvořák', 'hőmérséklet', 'Šešir', 'Salvează fişierul'],
  cp1251: [...RUSSIAN, 'Да', 'Ещё', 'Немає даних', 'Грешка при четене'],
  'koi8-r': RUSSIAN,
  cp866: ['Привет, мир', 'Нажмите любую клавишу'],
  cp1253: ['Γειά σου', 'Σφάλμα', 'Όνομα', 'τιμή', 'Άνοιγμα αρχείου'],
  cp1254: ['İstanbul', 'Kullanıcı', 'şifre', 'Giriş', 'değer boş olamaz'],
  cp1255: ['שלום', 'שגיאה', 'בדיקה', 'שם משתמש'],
  cp1256: ['مرحبا', 'اسم المستخدم', 'سلام', 'حفظ الملف'],
  cp874: ['สวัสดี', 'ทดสอบ', 'ชื่อ', 'บันทึกข้อมูล'],
  shift_jis: JAPANESE,
  'euc-jp': JAPANESE,
  gbk: ['你好', '测试', '中文', '初始化', '注释', '用户', '主函数', '读取配置文件', 'bücher'],
  big5: ['你好', '測試', '中文', '初始化', '註解', '錯誤', '讀取設定檔'],
  'euc-kr': ['안녕', '테스트', '한글', '초기화', '주석', '설정 파일 읽기'],
};
const CODE = 'int main(void) { return 0; }\n';
const SHAPES = [
  (phrase) => phrase,
  (phrase) => `// ${phrase}\n${CODE}`,
  (phrase) => `${CODE.repeat(2000)}puts("\\n${phrase}");\r\n`,
];

test.each(Object.entries(PHRASES))('a few words in %s are read rightly, alone or in code', (encoding, phrases) => {
  const misread = phrases.filter((phrase) =>
    SHAPES.some((shape) => {
      const bytes = iconv.encode(shape(phrase), encoding);
      return iconv.decode(bytes, guessEncoding(bytes)) !== shape(phrase);
    }),
  );
  expect(misread).toEqual([]);
});

test.each(Object.entries(PHRASES))('long text in %s is read rightly wherever its sample ends', (encoding, phrases) => {
  for (const indent of ['', ' ']) {
    const text = indent + `${phrases.join('\n')}\n`.repeat(40);
    const bytes = iconv.encode(text, encoding);
    expect(iconv.decode(bytes, guessEncoding(bytes))).toBe(text);
  }
});

test.each([RUSSIAN, JAPANESE, PHRASES.cp1252, PHRASES.cp874, PHRASES.gbk].map((phrases) => phrases.join('\n')))(
  'UTF-8 with a stray byte stays UTF-8 (%#)',
  (text) => {
    expect(guessEncoding(Buffer.concat([Buffer.from('\xa9 ', 'latin1'), Buffer.from(text)]))).toBe('utf-8');
  },
);
