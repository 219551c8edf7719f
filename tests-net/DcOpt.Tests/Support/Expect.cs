namespace DcOpt.Tests;

/// <summary>Comparisons to a tolerance that is relative above 1 and absolute below. NaN never passes.</summary>
internal static class Expect
{
    public static void Close(double expected, double actual, double tolerance = 1e-12) =>
        Assert.True(
            Math.Abs(expected - actual) <= tolerance * Math.Max(1, Math.Abs(expected)),
            $"Expected {expected}, got {actual}.");

    public static void Close(ReadOnlySpan<double> expected, ReadOnlySpan<double> actual, double tolerance = 1e-12)
    {
        Assert.Equal(expected.Length, actual.Length);
        for (int i = 0; i < expected.Length; i++)
            Close(expected[i], actual[i], tolerance);
    }

    public static void AtMost(double value, double bound, double tolerance = 1e-10, string context = "") =>
        Assert.True(value <= bound + tolerance * Math.Max(1, Math.Abs(bound)), $"{value} exceeds {bound}. {context}");

    public static void LowerTriangle(double[,] expected, SquareMatrix actual, double tolerance = 1e-11)
    {
        Assert.Equal(expected.GetLength(0), actual.Size);
        for (int i = 0; i < actual.Size; i++)
            Close(Naive.Vector(i + 1, j => expected[i, j]), actual.Row(i)[..(i + 1)], tolerance);
    }

    /// <summary>The output of a routine that must write every entry.</summary>
    public static double[] Written(int size, Action<double[]> write)
    {
        double[] result = Naive.Vector(size, _ => double.NaN);
        write(result);
        return result;
    }

    public static string Show(double[] x) => $"[{string.Join(", ", x)}]";
}
