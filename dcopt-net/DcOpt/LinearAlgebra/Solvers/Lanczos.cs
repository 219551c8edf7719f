namespace DcOpt;

/// <summary>The extreme eigenvalues of a symmetric operator, by the three-term recurrence (Lanczos 1950).</summary>
internal static class Lanczos
{
    // The recurrence takes at most so many steps. It is not taken to have settled before so many, or the size.
    private const int MaxSteps = 300;
    private const int MinSteps = 11;

    // The estimates are computed once in so many steps.
    private const int StepsPerEstimate = 4;

    // An off-diagonal entry below this share of the norm means that the Krylov space is invariant.
    private const double BreakdownShare = 1e-13;

    // Enough halvings to find an eigenvalue to rounding.
    private const int Bisections = 54;

    /// <summary>
    /// Estimates from inside the spectrum. It stops once four more steps move the largest magnitude, and with
    /// <paramref name="bothEnds"/> the other end too, by less than the accuracy relative to that magnitude.
    /// </summary>
    public static (double Smallest, double Largest) Extremes(
        ISymmetricOperator matrix, int size, double accuracy, bool bothEnds = false)
    {
        var previous = new double[size];
        var current = new double[size];
        var next = new double[size];

        // The tridiagonal matrix that the recurrence builds.
        var diagonal = new double[MaxSteps];
        var offDiagonal = new double[MaxSteps + 1];
        new SplitMix(1).Fill(current);
        Vec.Scale(1 / Vec.Norm(current), current);
        double low = 0, high = 0, bound = 0;
        for (int k = 0; k < MaxSteps; k++)
        {
            SolveScope.ThrowIfCancelled();
            matrix.Multiply(current, next);
            diagonal[k] = Vec.Dot(current, next);
            Vec.AddScaled(-diagonal[k], current, next);
            Vec.AddScaled(-offDiagonal[k], previous, next);
            offDiagonal[k + 1] = Vec.Norm(next);
            bound = Math.Max(bound, Math.Abs(diagonal[k]) + offDiagonal[k] + offDiagonal[k + 1]);
            if (!double.IsFinite(bound))
                return (double.NaN, double.NaN);
            bool exhausted = offDiagonal[k + 1] <= BreakdownShare * bound;
            if (exhausted || (k + 1) % StepsPerEstimate == 0)
            {
                var (lastLow, lastHigh) = (low, high);
                low = Eigenvalue(diagonal.AsSpan(0, k + 1), offDiagonal, 0, bound);
                high = Eigenvalue(diagonal.AsSpan(0, k + 1), offDiagonal, k, bound);
                double highMoved = bothEnds || high >= -low ? high - lastHigh : 0;
                double lowMoved = bothEnds || high < -low ? lastLow - low : 0;
                bool hasSettled = Math.Max(highMoved, lowMoved) <= accuracy * Math.Max(high, -low);
                if (exhausted || (k >= Math.Min(size, MinSteps) && hasSettled))
                    break;
            }

            Vec.Scale(1 / offDiagonal[k + 1], next);
            (previous, current, next) = (current, next, previous);
        }

        return (low, high);
    }

    /// <summary>‖A‖², the largest eigenvalue of AᵀA.</summary>
    public static double SquaredNorm(LinearOperator matrix, double accuracy) =>
        Extremes(new Normal(matrix), matrix.Columns, accuracy).Largest;

    /// <summary>The eigenvalue of a tridiagonal matrix with so many below it, by bisection on Sturm counts.</summary>
    private static double Eigenvalue(
        ReadOnlySpan<double> diagonal, ReadOnlySpan<double> offDiagonal, int index, double bound)
    {
        double low = -bound, high = bound;
        for (int step = 0; step < Bisections; step++)
        {
            double middle = (low + high) / 2;
            double pivot = 1;
            int below = 0;
            for (int i = 0; i < diagonal.Length; i++)
            {
                pivot = diagonal[i] - middle - offDiagonal[i] * (offDiagonal[i] / pivot);
                below += pivot < 0 ? 1 : 0;
            }

            (low, high) = below > index ? (low, middle) : (middle, high);
        }

        return (low + high) / 2;
    }

    /// <summary>AᵀAv is the gradient of ½‖Av‖², which a stored matrix forms in one pass.</summary>
    private sealed class Normal(LinearOperator matrix) : ISymmetricOperator, IRowFunction
    {
        private readonly double[] z = new double[matrix.Rows];
        private readonly double[] copy = new double[matrix.Rows];

        public void Multiply(ReadOnlySpan<double> v, Span<double> result) =>
            matrix.Gradient(v, this, z, copy, result);

        public double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes)
        {
            z.CopyTo(slopes);
            return 0;
        }
    }
}
