namespace DcOpt;

/// <summary>What several moves ask about a problem. Each answer is worked out once, when it is first needed.</summary>
internal sealed class Landscape(LocalSearch search)
{
    /// <summary>The most variables for which a Hessian is stored dense.</summary>
    public const int MaxDenseSize = 2000;

    private readonly Problem problem = search.Problem;
    private bool? isIndefinite;

    /// <summary>Whether f is a quadratic with a Hessian at hand.</summary>
    public bool IsQuadratic => problem.Smooth.IsQuadratic && problem.Smooth.All(Traits.Hessian);

    /// <summary>Whether f is such a quadratic and not convex. Finding out may take a few products.</summary>
    public bool IsIndefiniteQuadratic => isIndefinite ??=
        IsQuadratic && !AreConvex(problem.Smooth) && !ConstantHessian.IsConvex(problem.Smooth, problem.Size);

    /// <summary>Whether the terms themselves say that the whole problem is convex.</summary>
    public bool IsDeclaredConvex => problem.Simple.IsConvex && AreConvex(problem.Smooth) && IsConvexBesideSmooth;

    /// <summary>Whether the functions and the rows are convex, so that only P might not be.</summary>
    public bool HasConvexFunctions =>
        IsConvexBesideSmooth && (AreConvex(problem.Smooth) || (IsQuadratic && !IsIndefiniteQuadratic));

    /// <summary>Whether the problem has no couplings but constraints, and no black box.</summary>
    public bool HasOnlyConstraints => problem.Opaque.IsEmpty && Array.TrueForAll(problem.Couplings, each => each.IsSet);

    public AdjustablePenalty Penalty => field ??= new(problem);

    public Choices Choices => field ??= new(search);

    public LinearRows LinearRows => field ??= LinearRows.OfPolyhedron(problem, search.X);

    /// <summary>The Hessian of a quadratic f, with both triangles.</summary>
    public SquareMatrix Hessian => field ??= BuildHessian();

    private bool IsConvexBesideSmooth =>
        problem.Subtracted.IsEmpty && AreConvex(problem.Opaque) && Array.TrueForAll(problem.Couplings, IsConvex);

    public static bool IsConvex(Coupling coupling) => coupling switch
    {
        { Outer.IsConvex: false } => false,
        { Map.IsAffine: true } => true,
        { Map.IsConvex: true, IsBox: true } => coupling.Outer.Box?.Lower.Any(double.IsFinite) != true,
        _ => false,
    };

    private static bool AreConvex(TermSum terms) => Array.TrueForAll(
        terms.Parts,
        part => part.Term is IDiagonalQuadratic { IsAffine: true } || (part.Weight > 0 && part.Term.Is(Traits.Convex)));

    private SquareMatrix BuildHessian()
    {
        var builder = new DenseHessian(problem.Size);
        builder.Clear();
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(search.X, weight, builder);
        builder.Matrix.Mirror();
        return builder.Matrix;
    }
}
