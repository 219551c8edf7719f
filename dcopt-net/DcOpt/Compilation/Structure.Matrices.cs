namespace DcOpt;

// What the engines for low rank ask.
internal sealed partial class Structure
{
    /// <summary>Whether P is a concave penalty on each singular value, or a limit on the rank.</summary>
    public bool FavoursLowRank { get; } = ProfileOf(problem.Simple) is not null;

    /// <summary>The shorter side of x, if it is a matrix; otherwise 0.</summary>
    public int Order { get; } = problem.Binding.Shape.Extents is [int rows, int columns] ? Math.Min(rows, columns) : 0;

    /// <summary>Whether the Hessian of f is a multiple of the identity.</summary>
    public bool IsCurvatureUniform { get; } = !double.IsNaN(problem.Smooth.UniformCurvature);

    /// <summary>Whether f is at most a constant, and some other term is no set.</summary>
    public bool HasOnlyPenalties { get; } = problem.Smooth.All(Traits.Constant)
        && !(problem.Simple.IsSet && Array.TrueForAll(problem.Couplings, coupling => coupling.IsSet));

    /// <summary>
    /// Whether some prox is a matrix decomposition, and there are couplings, all on ax − b for a number a.
    /// </summary>
    public bool SplitsIntoMatrixProxes { get; } = problem.Couplings.Length > 0
        && Decomposes(problem)
        && Array.TrueForAll(problem.Couplings, coupling => ScaleOf(coupling.Map) != 0);

    /// <summary>
    /// Whether P is the semidefinite cone, and the only coupling fixes some entries and leaves the rest free.
    /// </summary>
    public bool IsConeWithFixedEntries { get; } = problem.Simple.Core is ISemidefiniteCone { Spectrum: not null }
        && problem.Couplings is [{ Map.IsIdentity: true, IsBox: true, Outer.Box.OnlyFixes: true }];

    /// <summary>Whether the prox of P, or of a coupling, is a matrix decomposition.</summary>
    public static bool Decomposes(Problem problem) =>
        problem.Simple.Core is ISpectralTerm || Array.Exists(problem.Couplings, each => each.Term is ISpectralTerm);

    /// <summary>The number a, if a bound map is stored as ax − b; otherwise 0.</summary>
    public static double ScaleOf(Map map)
    {
        if (map.IsIdentity)
            return 1;
        if (map is not { IsAffine: true, CallsBack: false } || map.OutputShape.Size != map.Shape.Size)
            return 0;
        LinearOperator matrix = map.Jacobian(new double[map.Shape.Size]);
        if (!matrix.HasColumns)
            return 0;
        double scale = 0;
        int next = 0;
        foreach (var (row, column, value) in matrix.Entries())
        {
            if (value == 0)
                continue;
            if (row != next || column != next || (next > 0 && value != scale))
                return 0;
            scale = value;
            next++;
        }

        return next == map.Shape.Size && double.IsFinite(scale) ? scale : 0;
    }

    /// <summary>
    /// The part as a function of each singular value, if it is one. No box or norm shares such a prox.
    /// </summary>
    public static SpectralProfile? ProfileOf(ProxPart part) =>
        (part.Core as ISpectralTerm)?.Profile is { } profile ? profile with { Weight = part.CoreWeight } : null;
}
