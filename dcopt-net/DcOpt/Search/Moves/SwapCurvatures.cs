namespace DcOpt;

/// <summary>
/// The curvature that a zero meets on entering once the support has been refitted around it: a Schur complement of
/// the Hessian. With it, slope² / (2·curvature) is the exact gain of a swap in a quadratic, however correlated the
/// columns.
/// </summary>
internal sealed class SwapCurvatures(Problem problem, bool keepsSum)
{
    /// <summary>The most nonzeros for which the Hessian on the support is factored.</summary>
    private const int MaxSupport = 300;

    /// <summary>The most entries in the support's rows of the Hessian.</summary>
    private const double MaxEntries = 4e6;

    /// <summary>The step of the gradient differences that give those rows, relative to the size of x.</summary>
    private const double DifferenceStep = 1e-4;

    /// <summary>The quadratic penalty that stands for a fixed sum, relative to the largest curvature.</summary>
    private const double SumPenalty = 1e4;

    /// <summary>Floors that keep a curvature positive, for a column that depends on the support or is zero.</summary>
    private const double RelativeFloor = 1e-12, AbsoluteFloor = 1e-300;

    private readonly Cholesky factor = new();
    private readonly double[] diagonal = new double[problem.Size];
    private readonly double[] complement = new double[problem.Size];
    private readonly double[] point = new double[problem.Size];
    private readonly double[] gradient = new double[problem.Size];
    private int[] support = [];
    private double[] rows = [], inverseDiagonal = [], column = [];
    private bool isKnown;

    /// <summary>The curvature of j once coordinate i, if any, has left the support; 1 without a Hessian.</summary>
    public double Without(int i, int j)
    {
        if (!isKnown)
            return 1;
        int a = Array.BinarySearch(support, i);
        double regained = a < 0 ? 0 : Math.Pow(rows[a * point.Length + j], 2) / inverseDiagonal[a];
        return Math.Max(complement[j] + regained, RelativeFloor * diagonal[j] + AbsoluteFloor);
    }

    public void MeasureAt(ReadOnlySpan<double> x)
    {
        x.CopyTo(point);
        support = [.. Enumerable.Range(0, x.Length).Where(j => point[j] != 0)];
        problem.Smooth.Gradient(x, gradient);
        diagonal.AsSpan().Clear();
        int n = x.Length, k = support.Length;
        isKnown = (double)k * n <= MaxEntries
            && k <= MaxSupport
            && problem.Smooth.Parts.All(part => part.Term.TryAddDiagonal(point, part.Weight, diagonal));
        if (!isKnown)
            return;
        Vec.Grow(ref rows, k * n);
        Vec.Grow(ref inverseDiagonal, k);
        Vec.Grow(ref column, 2 * k);

        double sumCurvature = keepsSum ? SumPenalty * Vec.MaxAbs(diagonal) : 0;
        double h = DifferenceStep * Vec.MaxAbs(x);
        factor.Lower.Resize(k);
        for (int a = 0; a < k; a++)
        {
            Span<double> row = rows.AsSpan(a * n, n);
            point[support[a]] += h;
            problem.Smooth.Gradient(point, row);
            point[support[a]] = x[support[a]];
            for (int j = 0; j < n; j++)
                row[j] = (row[j] - gradient[j]) / h + sumCurvature;
            for (int b = 0; b <= a; b++)
                factor.Lower[a, b] = row[support[b]];
        }

        isKnown = factor.Factor();
        if (isKnown)
            Eliminate(sumCurvature);
    }

    /// <summary>Turns the support's Hessian rows into regression coefficients, and finds the complements.</summary>
    private void Eliminate(double sumCurvature)
    {
        int n = point.Length, k = support.Length;
        Span<double> solved = column.AsSpan(0, k);
        Span<double> original = column.AsSpan(k, k);
        for (int j = 0; j < n; j++)
        {
            for (int a = 0; a < k; a++)
                solved[a] = original[a] = rows[a * n + j];
            factor.Solve(solved);
            complement[j] = diagonal[j] + sumCurvature - Vec.Dot(solved, original);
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
