namespace DcOpt;

/// <summary>What a <see cref="Problem"/> is made of, in the terms by which engines assess it.</summary>
internal sealed partial class Structure(Problem problem)
{
    /// <summary>The entries of x.</summary>
    public int Size { get; } = problem.Size;

    /// <summary>The rows of all couplings.</summary>
    public int Rows { get; } = problem.RowCount;

    public bool IsMatrix { get; } = problem.Binding.Shape.Rank == 2;

    /// <summary>Multiply-adds in one evaluation of everything.</summary>
    public double Work { get; } = problem.Work;

    /// <summary>Whether any term runs the caller's code.</summary>
    public bool CallsBack { get; } = problem.CallsBack;

    /// <summary>Whether an added term is known only by values and subgradients.</summary>
    public bool HasBlackBox { get; } = !problem.Opaque.IsEmpty;

    public bool HasSubtracted { get; } = !problem.Subtracted.IsEmpty;

    /// <summary>Whether any constraint or term is reached through multipliers.</summary>
    public bool HasCouplings { get; } = problem.Couplings.Length > 0;

    /// <summary>Whether all is smooth, apart from bounds on the entries and on the rows of smooth maps.</summary>
    public bool IsSmoothProgram { get; } = problem.Opaque.IsEmpty
        && problem.Subtracted.IsEmpty
        && problem.Simple is { IsSet: true, Core: null }
        && problem.Couplings.All(coupling => coupling is { Map.IsSmooth: true, IsBox: true });

    /// <summary>Whether every smooth term has its Hessian at hand.</summary>
    public bool HasSmoothHessian { get; } = problem.Smooth.All(Traits.Hessian);

    /// <summary>Whether the only coupling is a second set on x itself.</summary>
    public bool HasSecondSet { get; } = problem.Couplings is [{ Map.IsIdentity: true, IsSet: true }];

    /// <summary>Whether P acts entry by entry.</summary>
    public bool IsProxSeparable { get; } = problem.Simple.IsSeparable;

    /// <summary>Whether P acts entry by entry, or group by group.</summary>
    public bool IsProxInBlocks { get; } = problem.Simple.IsSeparable || problem.Simple.Radial is not null;

    /// <summary>Whether f is a weighted squared distance, perhaps with linear terms.</summary>
    public bool IsDistance { get; } = IsWeightedDistance(problem.Smooth.Parts);

    /// <summary>
    /// The loss, if f is one loss of Ax with columns that can be read, beside ridges and linear terms.
    /// </summary>
    public Summand? ColumnLoss { get; } = FindColumnLoss(problem.Smooth.Parts);

    /// <summary>Whether it is a stored quadratic under bounds on x and on stored linear rows, and no more.</summary>
    public bool IsQuadraticProgram { get; } =
        problem is { CallsBack: false, Opaque.IsEmpty: true, Subtracted.IsEmpty: true, ProximalTerm: null }
        && IsBox(problem.Simple)
        && Array.TrueForAll(problem.Couplings, coupling => coupling.Map.IsAffine && IsBox(coupling.Outer))
        && Array.TrueForAll(problem.Smooth.Parts, IsStoredQuadratic);

    private static bool IsBox(ProxPart part) => part is { IsSet: true, IsSeparable: true };

    private static bool IsStoredQuadratic(Summand part) =>
        part.Term.Is(Traits.Hessian) && (part.Term is IDiagonalQuadratic || part.Term.Is(Traits.QuadraticForm));

    private static bool IsWeightedDistance(Summand[] parts) =>
        Array.Exists(parts, part => part.Term is IDiagonalQuadratic { IsAffine: false })
        && Array.TrueForAll(parts, part => part is { Term: IDiagonalQuadratic, Weight: > 0 });

    private static Summand? FindColumnLoss(Summand[] parts) =>
        OnlyLoss(parts) is { Term: IRemoteLoss or IRowLoss { Matrix.HasColumns: true } } loss ? loss : null;

    /// <summary>The one added term beside ridges and linear terms, if there is just one.</summary>
    private static Summand? OnlyLoss(Summand[] parts) =>
        Array.FindAll(parts, part => !IsRidgeOrLinear(part)) is [{ Weight: > 0 } loss] ? loss : null;

    private static bool IsRidgeOrLinear(Summand part) =>
        part is { Term: IDiagonalQuadratic { IsAffine: true } } or { Term: IDiagonalQuadratic, Weight: > 0 };
}
