namespace DcOpt;

// What the engines for large nonlinear programs ask.
internal sealed partial class Structure
{
    /// <summary>
    /// Whether all is smooth or subtracted, apart from bounds and penalties of finite slope on single entries and on
    /// single rows of smooth maps; and whether that is the problem as it was written.
    /// </summary>
    public bool IsSeparableProgram { get; } = problem is { Opaque.IsEmpty: true, ProximalTerm: null }
        && problem.Binding.Original is null
        && HasFiniteSlopes(problem.Simple)
        && Array.TrueForAll(problem.Couplings, coupling => coupling.Map.IsSmooth && HasFiniteSlopes(coupling.Outer));

    /// <summary>Whether no coupling is a penalty.</summary>
    public bool HasOnlySets { get; } = Array.TrueForAll(problem.Couplings, coupling => coupling.IsSet);

    public bool HasCurvedRows { get; } = !problem.HasOnlyAffineMaps;

    /// <summary>Multiply-adds in one evaluation of the curved rows whose Hessians cannot be measured.</summary>
    public double CurvedWork { get; } =
        problem.Couplings.Sum(each => each.Map is { IsAffine: true } or IMeasuredHessian ? 0 : each.Map.Work);

    /// <inheritdoc cref="HasSmoothExpressionsIn"/>
    public bool HasSmoothExpressions { get; } = HasSmoothExpressionsIn(problem);

    /// <summary>Whether a smooth term runs the caller's code, and is no loss of an operator.</summary>
    public bool HasCallableObjective { get; } =
        Array.Exists(problem.Smooth.Parts, part => part.Term.Is(Traits.CallsBack) && part.Term is not IDataLoss);

    public bool HasRemoteLoss { get; } = Array.Exists(problem.Smooth.Parts, part => part.Term.Is(Traits.Remote));

    /// <summary>
    /// Whether a smooth term or some curved rows measure their own exact Hessians, nothing calls back, and no minimum
    /// may lie on a kink that is hidden in them.
    /// </summary>
    public static bool HasSmoothExpressionsIn(Problem problem) =>
        problem is { CallsBack: false, Binding.Original: null }
        && (Array.Exists(problem.Smooth.Parts, part => part.Term is IMeasuredHessian)
            || Array.Exists(problem.Couplings, each => each.Map is { IsAffine: false } and IMeasuredHessian))
        && !Array.Exists(problem.Smooth.Parts, part => part.Term.Is(Traits.MayHaveKinks))
        && !Array.Exists(problem.Couplings, coupling => coupling.Map.MayHaveKinks);

    /// <summary>The multiply-adds in the second derivatives of the terms and rows that can measure them.</summary>
    public static HessianWork MeasureHessians(Problem problem) => HessianWork.Of(
        [.. problem.Smooth.Parts.Select(part => part.Term), .. problem.Couplings.Select(coupling => coupling.Map)]);

    /// <summary>Whether a part is separable, and not infinitely steep at zero as L0 and Lp are.</summary>
    public static bool HasFiniteSlopes(ProxPart part) => part.IsSeparable
        && (part.Core is not IEntrywisePenalty entrywise || double.IsFinite(entrywise.Penalty.Slope(1, 0)));
}
