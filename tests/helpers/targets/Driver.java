// Java's side of the protocol in run.py.
import java.io.*;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.regex.*;

public class Driver {
    static String unhex(String hex) {
        return new String(HexFormat.of().parseHex(hex), StandardCharsets.UTF_8);
    }

    // Half a code point for a place inside a surrogate pair, so that it equals no right answer.
    static double place(String subject, int n) {
        return subject.codePointCount(0, n) - (n > 0 && Character.isHighSurrogate(subject.charAt(n - 1)) ? 0.5 : 0);
    }

    static String answer(String pattern, String subject) {
        try {
            var matches = new ArrayList<List<List<Double>>>();
            for (var found = Pattern.compile(pattern).matcher(subject); found.find(); ) {
                var spans = new ArrayList<List<Double>>();
                for (int n = 0; n <= found.groupCount(); n++) {
                    int start = found.start(n), end = found.end(n);
                    spans.add(start < 0 ? null : List.of(place(subject, start), place(subject, end)));
                }
                matches.add(spans);
            }
            return matches.toString();
        } catch (PatternSyntaxException error) {
            return '"' + error.getDescription().replaceAll("\\W", " ") + '"';
        } catch (StackOverflowError error) {
            return "\"stack overflow\"";
        }
    }

    public static void main(String[] arguments) throws IOException {
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            var parts = line.split("\t", -1);
            for (int n = 1; n < parts.length; n++) System.out.println(answer(unhex(parts[0]), unhex(parts[n])));
        }
    }
}
