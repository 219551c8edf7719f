using System.Text;

namespace DcOpt.Modelling;

/// <summary>A text in which {0}, {1} and {2} stand for the parts, and {*} for a list of them all.</summary>
internal sealed record Spelling(string Format, Expression[] Parts);

/// <summary>Prints expressions as C# writes them, without recursion.</summary>
internal static class Printer
{
    private const int MaxLength = 400;

    /// <summary>How tightly a node holds its operands.</summary>
    private enum Rank
    {
        Sum,
        Product,
        Sign,
        Primary,
    }

    public static string Print(Spelling whole)
    {
        var text = new StringBuilder();
        var pending = new Stack<object>();
        Push(whole, pending);
        while (text.Length <= MaxLength && pending.TryPop(out object? next))
        {
            if (next is Expression node)
                Push(node.Spelling ?? new(Format(node), node.Operands), pending);
            else
                text.Append(next);
        }

        return text.Length <= MaxLength ? text.ToString() : $"{text.ToString(0, MaxLength)}...";
    }

    private static void Push(Spelling spelling, Stack<object> pending)
    {
        var (format, parts) = spelling;
        int end = format.Length;
        for (int at = end - 3; at >= 0 && parts.Length > 0; at--)
        {
            if (format[at] != '{' || format[at + 2] != '}' || !Names(format[at + 1], parts))
                continue;
            pending.Push(format[(at + 3)..end]);
            end = at;
            if (format[at + 1] == '*')
                PushList(parts, pending);
            else
                PushPart(parts[format[at + 1] - '0'], Needed(format.AsSpan(0, at), format.AsSpan(at + 3)), pending);
        }

        pending.Push(format[..end]);
    }

    /// <summary>The name of a term may have braces of its own.</summary>
    private static bool Names(char mark, Expression[] parts) => mark == '*' || (uint)(mark - '0') < parts.Length;

    private static void PushList(Expression[] parts, Stack<object> pending)
    {
        for (int i = Math.Min(parts.Length, MaxLength) - 1; i >= 0; i--)
        {
            pending.Push(parts[i]);
            pending.Push(i > 0 ? ", " : "");
        }
    }

    private static void PushPart(Expression part, Rank needed, Stack<object> pending)
    {
        bool isWrapped = RankOf(part) < needed;
        pending.Push(isWrapped ? ")" : "");
        pending.Push(part);
        pending.Push(isWrapped ? "(" : "");
    }

    /// <summary>The rank that a part between these texts needs to go without parentheses.</summary>
    private static Rank Needed(ReadOnlySpan<char> before, ReadOnlySpan<char> after)
    {
        if (after is ['.' or '[', ..] || before is "-")
            return Rank.Primary;
        if (before is [.., '*' or '/', ' '])
            return Rank.Sign;
        return before is [.., '+' or '-', ' '] || after is [' ', '*' or '/', ..] ? Rank.Product : Rank.Sum;
    }

    private static Rank RankOf(Expression node) => node.Operation switch
    {
        _ when node.Spelling is not null => Rank.Primary,
        Operation.Add or Operation.Subtract => Rank.Sum,
        Operation.Multiply or Operation.Divide => Rank.Product,
        Operation.Negative => Rank.Sign,
        _ => Rank.Primary,
    };

    private static string Format(Expression node) => node.Operation switch
    {
        Operation.Variable => ((Variable)node).Name,
        Operation.Constant => Constant(node, (double[])node.Data!),
        Operation.Add => "{0} + {1}",
        Operation.Subtract => "{0} - {1}",
        Operation.Multiply => "{0} * {1}",
        Operation.Divide => "{0} / {1}",
        Operation.Negative => "-{0}",
        Operation.Reshape => $"{{0}}.Reshape({string.Join(", ", node.Shape.Extents.ToArray())})",
        Operation.View or Operation.Gather => "{0}[...]",
        Operation.Premultiply => $"MatMul({node.Data}, {{0}})",
        Operation.Postmultiply => $"MatMul({{0}}, {node.Data})",
        Operation.Term => $"{node.Data}.Of({{0}})",
        Operation.Concatenate => $"Concatenate([{{*}}], {node.Parameters[0]})",
        _ when node.Parameters.Length > 0 && node.Operands[0].Shape.Rank > 1 =>
            $"{node.Operation}({{0}}, {string.Join(", ", node.Parameters)})",
        _ => $"{node.Operation}({{*}})",
    };

    private static string Constant(Expression node, double[] numbers) => (node.Shape.Rank, node.IsComplex) switch
    {
        (0, false) => Require.Text(numbers[0]),
        (0, true) => $"Complex({Require.Text(numbers[0])}, {Require.Text(numbers[1])})",
        (1, false) => Values.Sharing(numbers).ToString(),
        _ => $"<{string.Join('x', node.Shape.Extents.ToArray())} array>",
    };
}
