namespace DcOpt;

/// <summary>
/// The curvature that a zero meets on entering once the support has been refitted around it: a Schur complement of
/// the Hessian. With it, pull² / curvature is the exact gain of a swap in a quadratic, however correlated the columns.
/// </summary>
internal sealed class SwapCurvatures(Problem problem, bool keepsSum)
{
    private const double MaxEntries = 4e6;

    private readonly Cholesky factor = new();
    private readonly double[] diagonal = new double[problem.Size], complement = new double[problem.Size];
    private readonly double[] point = new double[problem.Size], gradient = new double[problem.Size];
    private int[] support = [];
    private double[] rows = [], inverseDiagonal = [], column = [];
    private bool isKnown;

    /// <summary>The curvature of j when coordinate i, if any, has left the support; 1 if the Hessian is out of reach.</summary>
    public double Without(int i, int j)
    {
        int a = Array.BinarySearch(support, i);
        return !isKnown ? 1 : Math.Max(complement[j] + (a < 0 ? 0 : Math.Pow(rows[a * point.Length + j], 2) / inverseDiagonal[a]), 1e-12 * diagonal[j] + 1e-300);
    }

    public void MeasureAt(ReadOnlySpan<double> x)
    {
        x.CopyTo(point);
        support = [.. Enumerable.Range(0, x.Length).Where(j => point[j] != 0)];
        problem.Smooth.Gradient(x, gradient);
        diagonal.AsSpan().Clear();
        int n = x.Length, k = support.Length;
        isKnown = (double)k * n <= MaxEntries && k <= 300 && problem.Smooth.Parts.All(part => part.Term.TryAddDiagonal(point, part.Weight, diagonal));
        if (!isKnown)
            return;
        Vec.Grow(ref rows, k * n);
        Vec.Grow(ref inverseDiagonal, k);
        Vec.Grow(ref column, 2 * k);

        // A stiff penalty on the sum stands for the constraint on it.
        double stiffness = keepsSum ? 1e4 * Vec.MaxAbs(diagonal) : 0, h = 1e-4 * Vec.MaxAbs(x);
        factor.Lower.Resize(k);
        for (int a = 0; a < k; a++)
        {
            Span<double> row = rows.AsSpan(a * n, n);
            point[support[a]] += h;
            problem.Smooth.Gradient(point, row);
            point[support[a]] = x[support[a]];
            for (int j = 0; j < n; j++)
                row[j] = (row[j] - gradient[j]) / h + stiffness;
            for (int b = 0; b <= a; b++)
                factor.Lower[a, b] = row[support[b]];
        }

        isKnown = factor.Factor();
        if (isKnown)
            Eliminate(stiffness);
    }

    /// <summary>Turns the support's rows of the Hessian into regression coefficients, and finds the complements.</summary>
    private void Eliminate(double stiffness)
    {
        int n = point.Length, k = support.Length;
        Span<double> solved = column.AsSpan(0, k), original = column.AsSpan(k, k);
        for (int j = 0; j < n; j++)
        {
            for (int a = 0; a < k; a++)
                solved[a] = original[a] = rows[a * n + j];
            factor.Solve(solved);
            complement[j] = diagonal[j] + stiffness - Vec.Dot(solved, original);
            for (int a = 0; a < k; a++)
                rows[a * n + j] = solved[a];
        }

        for (int a = 0; a < k; a++)
        {
            solved.Clear();
            solved[a] = 1;
            factor.Solve(solved);
            inverseDiagonal[a] = solved[a];
        }
    }
}
