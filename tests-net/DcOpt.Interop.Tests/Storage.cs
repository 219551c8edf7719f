namespace DcOpt.Interop.Tests;

/// <summary>What the solver sees of a matrix.</summary>
internal static class Storage
{
    public static unsafe long Address(LinearOperator matrix) => (long)matrix.Line(0);

    /// <summary>The entries row after row, by products with unit vectors.</summary>
    public static double[] Entries(LinearOperator matrix) => [.. Enumerable.Range(0, matrix.Rows).SelectMany(i =>
    {
        double[] unit = new double[matrix.Rows], row = new double[matrix.Columns];
        unit[i] = 1;
        matrix.MultiplyTransposed(unit, row);
        return row;
    })];

    public static void AssertClose(double[] expected, double[] actual, double tolerance) =>
        Assert.Equal(expected, actual, (one, other) => Math.Abs(one - other) <= tolerance);
}
