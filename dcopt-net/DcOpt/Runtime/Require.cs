using System.Globalization;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Argument checks whose messages name the argument, in words that suit every binding.</summary>
internal static class Require
{
    public static void That(bool condition, string message)
    {
        if (!condition)
            throw new ArgumentException(message);
    }

    public static double Finite(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Holds(double.IsFinite(value), value, name, "finite");

    public static double NonNegative(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Holds(double.IsFinite(value) && value >= 0, value, name, "finite and at least 0");

    public static double Positive(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Above(value, 0, name);

    public static double Above(
        double value, double limit, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Holds(double.IsFinite(value) && value > limit, value, name, $"finite and above {Text(limit)}");

    public static double Between(
        double value, double low, double high, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Holds(value > low && value < high, value, name, $"strictly between {Text(low)} and {Text(high)}");

    public static int AtLeast(int value, int limit, [CallerArgumentExpression(nameof(value))] string name = "") =>
        (int)Holds(value >= limit, value, name, $"at least {limit}");

    public static void AllFinite(ReadOnlySpan<double> values, string name)
    {
        if (!values.IsEmpty && !TensorPrimitives.IsFiniteAll(values))
            throw NotFinite(name);
    }

    public static ArgumentException NotFinite(string name) =>
        new($"{name} must be finite, but holds NaN or infinity.");

    public static void Length(long actual, long expected, string name, string reason)
    {
        if (actual != expected)
            throw new ArgumentException($"{name} has {actual} entries, but {reason} {expected}.");
    }

    public static string Text(double value) => value.ToString("g6", CultureInfo.InvariantCulture);

    private static double Holds(bool condition, double value, string name, string requirement) =>
        condition ? value : throw new ArgumentException($"{name} must be {requirement}, got {Text(value)}.");
}
