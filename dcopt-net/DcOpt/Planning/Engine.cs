namespace DcOpt;

/// <summary>An entry in the planner's list.</summary>
/// <param name="Name">Its name in a result.</param>
/// <param name="Assess">Says whether it fits, and at what cost.</param>
/// <param name="Create">Makes it.</param>
internal sealed record Engine(string Name, Func<Structure, Assessment> Assess, Func<Problem, Request, Method> Create)
{
    /// <summary>The engine that takes over if this one <see cref="Method.HasGivenUp"/>.</summary>
    public Engine? Successor { get; init; }

    /// <summary>Whether its steps are the same in any units of the entries, so that it needs no rescaling.</summary>
    public bool IsUnitFree { get; init; }

    /// <summary>Whether it can only run to a certificate, and follows neither a target nor a given penalty.</summary>
    public bool RunsAlone { get; init; }

    /// <summary>
    /// Whether the successor also goes first, where this one has many <see cref="Method.PlannedEvaluations"/>.
    /// </summary>
    public bool MayBeDear { get; init; }

    /// <summary>Whether it leaves infeasible and unbounded problems to its successor, after many steps.</summary>
    public bool LeavesVerdicts { get; init; }

    public bool Serves(Request request) =>
        (!RunsAlone || request is { Tolerance: not null, FirstPenalty: null })
        && !(LeavesVerdicts && request.NeedsVerdict);
}
