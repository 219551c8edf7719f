using System.Numerics;

namespace DcOpt.Tests;

/// <summary>One matrix in every way that a caller may hold it.</summary>
public static class Storage
{
    public static TheoryData<string> Stored =>
        ["rows", "columns", "strided rows", "strided columns", "csr32", "csc32", "csr64", "csc64"];

    public static TheoryData<string> All => [.. Stored.Cast<string>(), "matrix-free"];

    internal static LinearOperator Of(string kind, double[,] a) => kind switch
    {
        "rows" => LinearOperator.Dense(a),
        "columns" => LinearOperator.Dense(
            a.Transposed().Flat(), a.GetLength(0), a.GetLength(1), columnMajor: true),
        "strided rows" => Strided(a),
        "strided columns" => Strided(a.Transposed()).Transposed(),
        "csr32" => Scrambled<int>(a),
        "csr64" => Scrambled<long>(a),
        "csc32" => Scrambled<int>(a.Transposed()).Transposed(),
        "csc64" => Scrambled<long>(a.Transposed()).Transposed(),
        _ => LinearOperator.FromProducts(
            a.GetLength(0),
            a.GetLength(1),
            (x, y) => a.Times(x.ToArray()).CopyTo(y),
            (y, x) => a.Transposed().Times(y.ToArray()).CopyTo(x)),
    };

    /// <summary>The gaps hold NaN, so that reading one shows.</summary>
    private static DenseMatrix Strided(double[,] a)
    {
        int rows = a.GetLength(0), columns = a.GetLength(1);
        double[,] padded = Naive.Matrix(rows, columns + 3, (i, j) => j < columns ? a[i, j] : double.NaN);
        return new(new(padded), rows, columns, columnMajor: false, columns + 3);
    }

    /// <summary>Each row is shuffled, and a third of its entries are stored in two pieces.</summary>
    private static SparseMatrix<T> Scrambled<T>(double[,] a)
        where T : unmanaged, IBinaryInteger<T>
    {
        var draws = new Draws(1);
        List<(T Index, double Value)> entries = [];
        List<T> starts = [T.Zero];
        for (int i = 0; i < a.GetLength(0); i++)
        {
            entries.AddRange(Enumerable.Range(0, a.GetLength(1))
                .Where(j => a[i, j] != 0)
                .SelectMany(j => draws.OneOf<double[]>([1], [1], [2, -1])
                    .Select(share => (T.CreateChecked(j), share * a[i, j])))
                .OrderBy(_ => draws.Uniform()));
            starts.Add(T.CreateChecked(entries.Count));
        }

        double[] values = [.. entries.Select(entry => entry.Value)];
        T[] indices = [.. entries.Select(entry => entry.Index)];
        return new(new(values), new(indices), new(starts.ToArray()), a.GetLength(0), a.GetLength(1), false);
    }
}
